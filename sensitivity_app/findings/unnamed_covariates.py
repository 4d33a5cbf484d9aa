"""Which columns could be covariates, where the user has not said, so that their balance can still be screened."""

from contextlib import suppress

import numpy as np

from sensitivity_app.workspace.analysis import Analysis
from sensitivity_core import InputError, Study
from sensitivity_core.data import columns
from sensitivity_core.data.covariates import encode
from sensitivity_core.description.variables import MOST_SCREENED, MOST_VARIABLES, likely_characteristics


def _could_be_covariate(study: Study, name: str) -> bool:
    """Return False for an identifier, a matching weight or something recorded for one arm only, and else True."""
    values = study.covariates[name]
    known = values.notna().to_numpy()
    if not (known[study.treated].any() and known[~study.treated].any()):
        return False
    distinct = values.nunique()
    if not columns.is_numeric(study.source, name):
        return bool(distinct <= known.sum() / 2)
    numbers = columns.numbers(study.source, name)[study.source_rows]
    is_identifier = distinct == len(values) and np.all(numbers % 1 == 0)
    is_weight = distinct > 2 and np.all(numbers[study.treated] == 1)
    return not (is_identifier or is_weight)


def _characteristics(study: Study, candidates: list[str]) -> set[str]:
    """Return the candidates that Table 1 would pick if it had no limit: no matching program's column, no outcome."""
    kept: set[str] = set()
    others = set(study.source.columns) - set(candidates)
    while True:
        picked = likely_characteristics(study, others | kept)
        kept.update(picked)
        if len(picked) < MOST_VARIABLES:
            return kept


def unnamed_covariates(analysis: Analysis) -> tuple[str, ...]:
    """Return the columns that could be covariates of a match made elsewhere, or none if the study's list has any."""
    if analysis.match is not None or analysis.recipe.baseline_covariates:
        return ()
    study = analysis.study
    named = (*analysis.recipe.modifier_names, *sorted(analysis.recipe.covariate_list.barred))

    def screen() -> tuple[str, ...]:
        kept = []
        for name in [name for name in study.source.columns if name not in named][:MOST_SCREENED]:
            # A column that cannot be read as a covariate, such as free text, is not one.
            with suppress(InputError):
                if _could_be_covariate(study, name) and encode(study.source, [name]):
                    kept.append(name)
        likely = _characteristics(study, kept)
        return tuple(name for name in kept if name in likely or not columns.is_numeric(study.source, name))

    return analysis.memo.remember(("unnamed covariates", analysis.recipe.study, named), screen)
