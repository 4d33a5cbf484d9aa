"""A first list of covariates for a match made elsewhere, which the user is asked to confirm."""

from collections.abc import Iterable, Sequence
from contextlib import suppress

import numpy as np
import pandas as pd

from sensitivity_core.data import columns
from sensitivity_core.data.study import Study
from sensitivity_core.description.non_covariates import EARLIER, LATER, times_in
from sensitivity_core.description.variables import ENOUGH_PEOPLE, MOST_LEVELS, is_named_otherwise, numbers_of
from sensitivity_core.errors import InputError
from sensitivity_core.intake import names

MOST_PROPOSED = 60
#: A column that is missing more often than this was probably measured in a substudy, and not matched on.
_MOST_MISSING = 0.4
_FIRST_LOOK = 2_000
#: Common baseline covariates whose names hold a word of follow-up, or one of a matching program's.
_ONLY_SOUNDS_LATER = (
    r"\bsince\b|\b(life|full|part) ?time\b|menopaus|\bpost ?code|\bcensus|prevent|^(ps|distance)$"
    r"|\b(heart|cardiac|renal|kidney|liver|hepatic|respiratory) fail"
)
_UNIT = "(d|days?|w|wks?|weeks?|m|mo|months?|y|yrs?|years?)"
#: A time into follow-up, as in "ldl_6m" and "pain_week12"; something that comes of a stay in hospital; person-time.
_DURING_FOLLOW_UP = (
    rf"^(?!.*\b(age|aged|over|under|last|per|kg)\b).*(\b[1-9]\d* ?{_UNIT}\b|\b(day|week|month) [1-9])"
    r"|\b(discharge\w*|readmi\w*|postop\w*|complications?|adverse|los|length of stay|exit|final|delta|diff)\b"
    r"|^((p|person|patient) ?)?(days|weeks|months|years|yrs)( at risk| observed)?$|^pyr?s?$"
)


def likely_covariates(study: Study, candidates: Iterable[str]) -> tuple[str, ...]:
    """Return the candidates that look as if measured before treatment. `non_covariates` must be left out first."""
    likely = []
    for name in candidates:
        # A column that cannot be read as a covariate is not one.
        with suppress(InputError):
            if not _is_named_as_later(str(name)) and _is_usable(study, name) and not _is_akin_to_outcome(study, name):
                likely.append(name)
    likely = _without_twins(study, likely)[:MOST_PROPOSED]
    parts = _parts_of_outcome(study, likely)
    return tuple(name for name in likely if name not in parts)


def _is_named_as_later(name: str) -> bool:
    if names.hints(name, names.IDENTIFIER) or name.startswith("_"):
        return True
    if names.hints(name, EARLIER):
        return names.hints(name, "change|diff|delta")
    if names.hints(name, _ONLY_SOUNDS_LATER):
        return names.hints(name, r"\b(follow\w*|fu|after|death|event|incident|time to)\b")
    return is_named_otherwise(name) or names.hints(name, _DURING_FOLLOW_UP)


def _is_usable(study: Study, name: str) -> bool:
    """Return whether a column varies in both arms, is mostly known, and is neither a date nor free text."""
    values = study.source[name].iloc[study.source_rows]
    known = ~columns.is_empty(values)
    arms = [values[known & arm] for arm in (study.treated, ~study.treated)]
    n_values = values[known].nunique()
    if n_values < 2 or values.dtype.kind in "Mm" or known.mean() < 1 - _MOST_MISSING or any(arm.empty for arm in arms):
        return False
    for arm, other in (arms, arms[::-1]):
        # A dose is the same in every control, and something else in most of the treated.
        if (arm == arm.iloc[0]).all() and (other != arm.iloc[0]).mean() > (
            0.5 if known.sum() >= ENOUGH_PEOPLE else 0.99
        ):
            return False
    if columns.is_numeric(study.source, name):
        return not columns.are_compact_dates(numbers_of(study, name))
    return bool(n_values <= min(MOST_LEVELS, max(known.sum() / 2, 2)))


def _is_akin_to_outcome(study: Study, name: str) -> bool:
    """Return whether a column is named as of the outcome's time or later, or is a like measurement taken with it."""
    outcome = study.names.outcome_column
    own, outcomes = names.words(name).split(), names.words(outcome).split()
    if not (own and outcomes) or names.hints(name, EARLIER):
        return False
    shares_stem, when, outcome_when = own[0] == outcomes[0], times_in(name), times_in(outcome)
    if when and outcome_when:
        # Small numbers, as in "x1" and "y1", are seldom times.
        is_of_its_year = max(when) == max(outcome_when) >= ENOUGH_PEOPLE
        return is_of_its_year or (shares_stem and max(when) >= max(outcome_when))
    # Beside "sbp_change" or "sbp_12", a plain "sbp" is the baseline.
    may_be_its_baseline = when or outcome_when or names.hints(outcome, LATER) or set(own) <= set(outcomes)
    if not shares_stem or may_be_its_baseline or not columns.is_numeric(study.source, name):
        return False
    values = pd.Series(numbers_of(study, name))
    is_measured = values.nunique() > MOST_LEVELS and np.ptp(study.outcome) > 0
    return bool(is_measured and abs(values.corr(pd.Series(study.outcome))) > 0.3)


def _without_twins(study: Study, listed: Sequence[str]) -> list[str]:
    """Return the columns less any that holds the codes of another's labels."""
    if study.n_subjects < ENOUGH_PEOPLE:
        return list(listed)
    coded = {name for name in listed if columns.is_numeric(study.source, name)}
    if len(coded) == len(listed):
        return list(listed)
    partitions = {name: pd.factorize(study.source[name])[0].tobytes() for name in listed}
    labelled = {partitions[name] for name in listed if name not in coded}
    return [name for name in listed if name not in coded or partitions[name] not in labelled]


def _parts_of_outcome(study: Study, listed: Sequence[str]) -> set[str]:
    """Return the columns of which the outcome is a weighted sum, as a total score is of its items."""
    numeric = [name for name in listed if columns.is_numeric(study.source, name)]
    if not numeric or study.differences_only:
        return set()
    rows = slice(None, None, max(study.n_subjects // _FIRST_LOOK, 1))
    values = np.column_stack([study.outcome[rows], *(numbers_of(study, name)[rows] for name in numeric)])
    values = values[~np.isnan(values).any(axis=1)]
    if len(values) < len(numeric) + ENOUGH_PEOPLE or np.ptp(values[:, 0]) == 0:
        return set()
    standardised = (values - values.mean(axis=0)) / np.where(np.ptp(values, axis=0) > 0, values.std(axis=0), 1)
    outcome, covariates = standardised[:, 0], standardised[:, 1:]
    slopes = np.linalg.lstsq(covariates, outcome, rcond=None)[0]
    if np.mean((outcome - covariates @ slopes) ** 2) > 1e-6:
        return set()
    return {name for name, slope in zip(numeric, slopes, strict=True) if abs(slope) > 0.01}
