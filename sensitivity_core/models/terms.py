"""A study's covariates as the terms of an outcome model, limited or penalised to suit its people or events.

Nothing here reads who was treated, so scores that are built on these terms are fixed under no effect.
"""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from sensitivity_core.arrays import Floats
from sensitivity_core.data.covariates import filled

#: How a model was cut back: to "linear" terms, to "penalised" linear terms, or to no terms, which is "unadjusted".
Fallback = Literal["linear", "penalised", "unadjusted"]
#: With fewer people or events than this, nothing is fitted.
FEWEST_TO_ADJUST = 10
#: The people or events that each term needs (Vittinghoff and McCulloch 2007).
PER_TERM = 5
#: A Normal prior with a standard deviation of 1 for each coefficient. It keeps a separated fit finite.
LIGHT_RIDGE = 1.0
# A value is wild when it lies beyond the 1st or 99th centile by this many times that centile's distance from the other.
_WILD = 2
_SKEWED = 1.0
Shape = Literal["linear", "square", "ranks", "product", "step", "bend"]


class Term(NamedTuple):
    """What one column of a design matrix holds. Squares and products are of centred values."""

    shape: Shape
    #: Such as "age", "sex = f" or "age missing". None for the prognostic index, and for a product.
    column: str | None = None
    #: The value, in the column's own units, above which a step is 1 and a bend changes the slope.
    knot: float | None = None
    #: A product's two terms.
    factors: "tuple[Term, ...]" = ()
    #: Whether it was chosen by a score test on the outcome.
    selected: bool = False


class Terms(NamedTuple):
    """The terms of an outcome model, and the penalty to fit them with."""

    #: Shaped (person, term): centred, on comparable scales, with no intercept. Columns may be collinear.
    design: Floats
    #: `ridge` × Σβ²/2 is to be taken from the log-likelihood. If a fit without one is separated, use `LIGHT_RIDGE`.
    ridge: float
    #: How many of the leading columns are linear terms. Any others are curves.
    n_linear: int
    #: Whether flexible terms were asked for and there was room for them.
    flexible: bool
    fallback: Fallback | None
    #: The positions of the columns that hold skewed numbers' ranks.
    ranks: tuple[int, ...] = ()
    #: What each column holds.
    described: tuple[Term, ...] = ()
    #: Each linear term in its own units.
    unscaled: tuple[Floats, ...] = ()
    #: Each number whose wild values were pulled in, with its lowest and highest value afterwards.
    winsorised: tuple[tuple[str, float, float], ...] = ()


def outcome_terms(table: pd.DataFrame, covariates: Sequence[str], information: int, *, flexible: bool = False) -> Terms:
    """Return the terms for a model of an outcome on these columns of `table`, which has a row for each person.

    `information` counts the people for a measured outcome, the events for survival, and the rarer of yes and no.
    Linear terms are each number as it is, an indicator for each category, and an indicator for missing values, which
    take the median. `flexible` pulls in wild values, and adds each number's square and a skewed number's ranks.

    With under five people or events for each term, the curves go, and then the linear terms are penalised. With under
    ten in all there are no terms.

    >>> table = pd.DataFrame({"age": range(30, 70), "sex": ["f", "m"] * 20})
    >>> [outcome_terms(table, ["age", "sex"], n, flexible=True).fallback for n in (15, 14, 9)]
    [None, 'linear', 'unadjusted']
    """
    columns = {name: values for name, values in filled(table, covariates).items() if np.ptp(values) > 0}
    if not columns or information < FEWEST_TO_ADJUST:
        return Terms(np.zeros((len(table), 0)), 0.0, 0, False, "unadjusted" if columns else None)
    unscaled = {name: _tamed(values) if flexible else values for name, values in columns.items()}
    winsorised = tuple(
        (name, float(values.min()), float(values.max()))
        for name, values in unscaled.items()
        if not np.array_equal(values, columns[name])
    )
    linear = {Term("linear", name): standardised(values) for name, values in unscaled.items()}

    def built(terms: dict[Term, Floats], ridge: float, fallback: Fallback | None) -> Terms:
        design, curved = np.array(list(terms.values())).T, flexible and fallback is None
        ranks_at = tuple(k for k, term in enumerate(terms) if term.shape == "ranks")
        own_units = tuple(unscaled.values())
        return Terms(design, ridge, len(linear), curved, fallback, ranks_at, tuple(terms), own_units, winsorised)

    room = information / PER_TERM
    if len(linear) > room:
        return built(linear, LIGHT_RIDGE * len(linear) / room, "penalised")
    if not flexible:
        return built(linear, 0.0, None)
    numbers = {term.column: values for term, values in linear.items() if not is_indicator(values)}
    squares = {Term("square", name): standardised(values * values) for name, values in numbers.items()}
    # The ranks of a skewed number bend as its logarithm does.
    ranks = {
        Term("ranks", name): standardised(pd.Series(values).rank().to_numpy())
        for name, values in numbers.items()
        if _is_skewed(values)
    }
    terms = linear | squares | ranks
    return built(linear, LIGHT_RIDGE, "linear") if len(terms) > room else built(terms, LIGHT_RIDGE, None)


def is_indicator(values: Floats) -> bool:
    """Return whether a column takes at most two values."""
    return bool(np.all((values == values.min()) | (values == values.max())))


def standardised(values: Floats) -> Floats:
    """Return a column centred, with a standard deviation of 1 or, if it takes two values, with a gap of 2.

    So a penalty shrinks a rare category more than a common one.
    """
    scaled = (values - values.mean()) / (np.ptp(values) or 1)
    return np.asarray(2 * scaled if is_indicator(values) else scaled / scaled.std())


def _tamed(values: Floats) -> Floats:
    """Return a column with its wild values, such as a misplaced decimal point, pulled in toward the rest."""
    low, high = np.quantile(values, 0.01, method="higher"), np.quantile(values, 0.99, method="lower")
    reach = _WILD * (high - low)
    return np.clip(values, low - reach, high + reach) if reach else values


def _is_skewed(values: Floats) -> bool:
    """Return whether a standardised number has a long tail on one side."""
    return bool(abs(np.mean(values * values * values)) > _SKEWED)
