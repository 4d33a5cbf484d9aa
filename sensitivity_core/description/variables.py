"""Which columns of a match made elsewhere look like characteristics of its people."""

from collections.abc import Collection
from contextlib import suppress

import numpy as np
import pandas as pd

from sensitivity_core.arrays import Floats
from sensitivity_core.data import columns
from sensitivity_core.data.checks import PERSON_ID
from sensitivity_core.data.study import Study
from sensitivity_core.errors import InputError
from sensitivity_core.intake import names
from sensitivity_core.intake.values.profiles import STATA_RECORD

MOST_VARIABLES = 30
MOST_SCREENED, MOST_LEVELS = 200, 20
_FIRST_LOOK = 1000
#: Among fewer people, a column could follow the outcome, or have no two values alike, by chance.
ENOUGH_PEOPLE = 30
OF_A_PROGRAM = (
    r"^(weights|distance|subclass|ps|pscore|prop score|logit( ps)?|ip\w*w|att|ate|[s_]?w|imp|imputation)$|propensity"
    r"|^cem |\b(match\w*|strat(um|a)|pair|set|mset)\b|\b(ps|ip\w*w|att|ate|survey|sampl\w+) (weights?|wt)$|^unnamed"
)
_OF_FOLLOW_UP = rf"{names.OUTCOME}|time\b|\bfollow|surviv|\b(fu|os|pfs|dfs|post|after)\b"


def likely_characteristics(study: Study, apart_from: Collection[str] = ()) -> tuple[str, ...]:
    """Return the columns that look like baseline covariates: not IDs, outcomes or a matching program's own."""
    covariates = []
    for name in [name for name in study.source.columns if name not in apart_from][:MOST_SCREENED]:
        # A column that cannot be read as a covariate is not one.
        with suppress(InputError):
            if not is_named_otherwise(str(name)) and _describes_people(study, name):
                covariates.append(name)
    numbers = {name: numbers_of(study, name) for name in covariates if columns.is_numeric(study.source, name)}
    outcomes = set() if study.differences_only else _outcomes_among(numbers, study.outcome)
    return tuple(name for name in covariates if name not in outcomes)[:MOST_VARIABLES]


def numbers_of(study: Study, name: str) -> Floats:
    return columns.numbers(study.source, name)[study.source_rows]


def is_named_otherwise(name: str) -> bool:
    is_id = PERSON_ID.fullmatch(name) or names.hints(name, names.IDENTIFIER) or not name.strip()
    is_of_a_program = STATA_RECORD.fullmatch(name) or name.startswith("_") or names.hints(name, OF_A_PROGRAM)
    is_event = names.hints(name, names.EVENT) and not names.hints(name, names.OTHER_STATUS)
    return bool(is_id or is_of_a_program or is_event or names.hints(name, _OF_FOLLOW_UP))


def _describes_people(study: Study, name: str) -> bool:
    values = study.covariates[name]
    known = ~columns.is_empty(values)
    distinct = values[known].nunique()
    if distinct < 2 or values.dtype.kind in "Mm" or not (known[study.treated].any() and known[~study.treated].any()):
        return False
    is_one_value_an_arm = all(values[known & arm].nunique() == 1 for arm in (study.treated, ~study.treated))
    if is_one_value_an_arm:
        return False
    if not columns.is_numeric(study.source, name):
        return bool(distinct <= min(MOST_LEVELS, max(known.sum() / 2, 2)))
    numbers = numbers_of(study, name)
    rows = len(np.unique(study.source_rows))
    is_serial = distinct == rows >= ENOUGH_PEOPLE and np.all(numbers % 1 == 0)
    is_weight = np.all(numbers[study.treated] == 1) and np.any(numbers[known] % 1)
    return not (is_serial or is_weight or columns.are_compact_dates(numbers))


def _outcomes_among(numbers: dict[str, Floats], outcome: Floats) -> set[str]:
    """Return the columns that restate the outcome: a later measurement behind a change, or a recoding of either."""
    if len(outcome) < ENOUGH_PEOPLE or np.ptp(outcome) == 0:
        return set()
    later = {name for name in numbers if _is_outcome_plus_another(name, numbers, outcome)}
    responses = [outcome, *(numbers[name] for name in later)]
    return later | {name for name, values in numbers.items() if any(is_recoding(values, one) for one in responses)}


def _is_outcome_plus_another(name: str, numbers: dict[str, Floats], outcome: Floats) -> bool:
    rows = np.flatnonzero(~np.isnan(numbers[name]) & (outcome != 0))[:ENOUGH_PEOPLE]
    baseline = numbers[name][rows] - outcome[rows]
    others = (other[rows] for key, other in numbers.items() if key != name)
    tolerance = 1e-3 * outcome.std()
    return len(rows) == ENOUGH_PEOPLE and any(np.allclose(baseline, other, 1e-6, tolerance) for other in others)


def is_recoding(first: Floats, second: Floats) -> bool:
    """Return whether one is a monotone function of the other, such as its logarithm or its being above a limit."""
    known = pd.DataFrame({"first": first, "second": second}).dropna()
    # A sample rules out most columns quickly. The first rows would not do: they may all be of one arm.
    some = known.sample(min(len(known), _FIRST_LOOK), random_state=0)
    return len(known) >= ENOUGH_PEOPLE and _is_monotone(some) and _is_monotone(known)


def _is_monotone(known: pd.DataFrame) -> bool:
    """Return whether either of the columns "first" and "second" is a monotone function of the other."""
    pairs = known.drop_duplicates().sort_values(["first", "second"])
    if not (pairs["first"].is_unique or pairs["second"].is_unique):
        return False
    falling = pairs.sort_values(["first", "second"], ascending=[True, False])
    return bool(pairs["second"].is_monotonic_increasing or falling["second"].is_monotonic_decreasing)
