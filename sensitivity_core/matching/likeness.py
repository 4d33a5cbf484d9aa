"""Read from a study's pairs what they were matched on."""

import numpy as np
import pandas as pd

from sensitivity_core.arrays import Floats, Ints
from sensitivity_core.data import columns
from sensitivity_core.data.covariates import MAX_LEVELS, filled
from sensitivity_core.data.ordering import is_identifier, value_ranks
from sensitivity_core.data.study import Study
from sensitivity_core.data.subgroups import Cut
from sensitivity_core.scores.ranks import by_rank

# A cut that no pair crosses is taken for the match's own if at least this many pairs lie on each side.
_PAIRS_BESIDE_A_CUT = 10
# Partners are alike beyond chance if their correlation is this many standard errors above 0.
_BEYOND_CHANCE = 2


def subject_levels(study: Study, covariate: str | Cut) -> Ints:
    """Each subject's level. Missing is a level, -1."""
    people = study.covariates
    return (covariate.levels(people) if isinstance(covariate, Cut) else columns.levels(people, covariate))[0]


def agreed(study: Study, covariate: str | Cut) -> bool:
    codes = subject_levels(study, covariate)
    return bool((codes[::2] == codes[1::2]).all())


def varying_columns(study: Study) -> list[str]:
    people = study.covariates
    return [name for name in people.columns.drop_duplicates(keep=False) if people[name].nunique(dropna=False) > 1]


def ranked(study: Study, names: list[str]) -> dict[str, Floats]:
    """The subjects' ranks on each covariate, or on each category of one, that varies."""
    untied = np.arange(1.0, study.n_subjects + 1)
    encoded = filled(study.covariates, names)
    return {name: by_rank(values, untied, 0) for name, values in encoded.items() if np.ptp(values)}


def evident_covariates(study: Study) -> list[str]:
    """The columns on which partners are more alike than chance would make them.

    Never an ID or a copy of the outcome. A column that encodes treatment is constant in an arm or separates the arms.
    """
    usable = [name for name in varying_columns(study) if _could_be_covariate(study, name)]
    return [name for name in usable if any(_alike(ranks) for ranks in ranked(study, [name]).values())]


def _could_be_covariate(study: Study, name: str) -> bool:
    values = study.covariates[name]
    numeric = columns.is_numeric(study.covariates, name)
    if is_identifier(values) or (not numeric and values.nunique() > MAX_LEVELS):
        return False
    codes = value_ranks(pd.Series(columns.numbers(study.covariates, name)) if numeric else values)
    known = codes >= 0
    treated, controls = codes[known & study.treated], codes[known & ~study.treated]
    if not treated.size or not controls.size or treated.min() > controls.max() or controls.min() > treated.max():
        return False
    for response in (1.0 * column for column in (study.outcome, study.event) if column is not None):
        response_codes = value_ranks(pd.Series(response[known]))
        if _recodes(codes[known], response_codes) or _recodes(response_codes, codes[known]):
            return False
    return True


def _recodes(copy: Ints, original: Ints) -> bool:
    """Whether `copy` is a rising or a falling function of `original`, as a change of unit or a rounding is."""
    order = np.argsort(original, kind="stable")
    steps, tied = np.diff(copy[order]), np.diff(original[order]) == 0
    return bool(steps.any() and not steps[tied].any() and ((steps >= 0).all() or (steps <= 0).all()))


def _alike(ranks: Floats) -> bool:
    treated, controls = ranks[::2], ranks[1::2]
    if not np.ptp(treated) or not np.ptp(controls):
        return False
    return bool(np.corrcoef(treated, controls)[0, 1] * np.sqrt(len(treated)) > _BEYOND_CHANCE)


def uncrossed_cut(study: Study, name: str) -> Cut | None:
    """The points of a numeric column that lie between no two partners, as the edges of matched age bands do."""
    if not columns.is_numeric(study.covariates, name):
        return None
    pairs = columns.numbers(study.covariates, name).reshape(-1, 2)
    pairs = pairs[~np.isnan(pairs).any(axis=1)]
    lows, highs = np.sort(pairs.min(axis=1)), np.sort(pairs.max(axis=1))
    below = np.arange(_PAIRS_BESIDE_A_CUT, len(pairs) - _PAIRS_BESIDE_A_CUT + 1)
    points = lows[below][highs[below - 1] < lows[below]]
    cut = Cut(name, points.tolist()) if points.size else None
    return cut if cut is not None and agreed(study, cut) else None


def closeness(ranks: Floats) -> float:
    """1 less the partners' mean squared gap, as a share of the gap between a treated person and any control."""
    treated, controls = ranks[::2], ranks[1::2]
    at_random = treated.var() + controls.var() + (treated.mean() - controls.mean()) ** 2
    return float(1 - np.mean((treated - controls) ** 2) / at_random)
