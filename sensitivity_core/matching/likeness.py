"""Infer from a study's pairs which covariates they were matched on."""

import numpy as np
import pandas as pd

from sensitivity_core.arrays import Floats, Ints
from sensitivity_core.data import columns
from sensitivity_core.data.covariates import MAX_LEVELS, filled
from sensitivity_core.data.ordering import is_identifier, value_ranks
from sensitivity_core.data.study import Study
from sensitivity_core.data.subgroups import Cut
from sensitivity_core.matching.pool import level_codes
from sensitivity_core.scores.ranks import by_rank

# A cut that no pair crosses is taken for the match's own if at least this many pairs lie on each side.
_PAIRS_BESIDE_A_CUT = 10
# Partners count as alike if their correlation is this many standard errors above 0.
_SIGNIFICANT_Z = 2


def agreed(study: Study, covariate: str | Cut) -> bool:
    """Return whether the two members of every pair have the same level of a covariate."""
    codes = level_codes(study.covariates, covariate)
    return bool((codes[::2] == codes[1::2]).all())


def varying_columns(study: Study) -> list[str]:
    """Return the names of the study's covariate columns that take more than one value."""
    people = study.covariates
    return [name for name in people.columns.drop_duplicates(keep=False) if people[name].nunique(dropna=False) > 1]


def ranked(study: Study, names: list[str]) -> dict[str, Floats]:
    """Return, by name, the subjects' ranks on each covariate, or on each category of one, that varies."""
    untied = np.arange(1.0, study.n_subjects + 1)
    encoded = filled(study.covariates, names)
    return {name: by_rank(values, untied, 0) for name, values in encoded.items() if np.ptp(values)}


def evident_covariates(study: Study) -> list[str]:
    """Return the columns on which partners are significantly more alike than people paired at random.

    Never an ID or a copy of the outcome. A column that encodes treatment is constant in an arm or separates the arms.
    """
    usable = [name for name in varying_columns(study) if _could_be_covariate(study, name)]
    return [name for name in usable if any(_alike(ranks) for ranks in ranked(study, [name]).values())]


def _could_be_covariate(study: Study, name: str) -> bool:
    """Return whether a column is neither an ID, nor free text, nor a recoding of the treatment or the outcome."""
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
    """Return whether `copy` is a monotone function of `original`, as a change of unit or a rounding is."""
    order = np.argsort(original, kind="stable")
    steps, tied = np.diff(copy[order]), np.diff(original[order]) == 0
    return bool(steps.any() and not steps[tied].any() and ((steps >= 0).all() or (steps <= 0).all()))


def _alike(ranks: Floats) -> bool:
    """Return whether partners' ranks are significantly and positively correlated."""
    treated, controls = ranks[::2], ranks[1::2]
    if not np.ptp(treated) or not np.ptp(controls):
        return False
    return bool(np.corrcoef(treated, controls)[0, 1] * np.sqrt(len(treated)) > _SIGNIFICANT_Z)


def uncrossed_cut(study: Study, name: str) -> Cut | None:
    """Return a cut at the points of a numeric column that part no pair, as matched age bands' edges do; or None."""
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
    """Return 1 less the ratio of partners' mean squared gap in rank to that of people paired at random."""
    treated, controls = ranks[::2], ranks[1::2]
    at_random = treated.var() + controls.var() + (treated.mean() - controls.mean()) ** 2
    return float(1 - np.mean((treated - controls) ** 2) / at_random)
