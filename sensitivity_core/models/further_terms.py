"""Terms that an outcome's own residuals call for: curves in its prognostic index, products, steps and bends.

A confounder may act through any of these, and there is never room for them all. Each is judged by its score test,
against a threshold that lets about one of each family in by chance. Who was treated is never read.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from sensitivity_core.arrays import Floats
from sensitivity_core.models.terms import LIGHT_RIDGE, PER_TERM, Term, Terms, is_indicator, standardised

# A step or a bend may lie at any of this many quantiles, and a number may have this many of them.
_BINS, _MOST_BENDS = 100, 3
# The χ² that the best of one number's steps and bends passes about one time in three, by chance.
_CHANCE_BEND = 5.0
_MOST_PRODUCTS = 30
# A few terms may always be added, since one that stands out among few events matters.
_ALWAYS_ROOM = 3


class Pilot(NamedTuple):
    """A fit on linear terms alone, with one value for each person in each field."""

    #: The prognostic index: the fitted mean, log-odds or log hazard ratio.
    predictor: Floats
    #: The derivative of the log-likelihood by the predictor, such as y - p, and its weight, such as p(1 - p).
    scores: Floats
    weights: Floats


class _Candidate(NamedTuple):
    column: Floats
    #: The χ² that it must pass.
    threshold: float
    term: Term


class _Number(NamedTuple):
    """A covariate that is not an indicator or, with no `name`, the prognostic index."""

    name: str | None
    standardised: Floats
    unscaled: Floats


class _WorkingModel:
    """The pilot fit after one Newton step on a wider design, from which further terms are judged without refitting."""

    def __init__(self, design: Floats, pilot: Pilot) -> None:
        self.weights = pilot.weights
        self._design = np.column_stack([np.ones(len(design)), design])
        rooted = self._design * np.sqrt(self.weights)[:, None]
        self._gram = rooted.T @ rooted + LIGHT_RIDGE * np.eye(rooted.shape[1])
        step = np.linalg.solve(self._gram, pilot.scores @ self._design)
        self.scores = pilot.scores - self.weights * (self._design @ step)
        self.dispersion = float(self.scores @ self.scores / self.weights.sum())

    def chi_squares(self, columns: Floats) -> Floats:
        """Return the score test for adding each of the `columns` on its own."""
        weighted = columns * self.weights[:, None]
        shared = self._design.T @ weighted
        own = np.einsum("ij,ij->j", columns, weighted) - np.sum(shared * np.linalg.solve(self._gram, shared), axis=0)
        return np.asarray((self.scores @ columns) ** 2 / (self.dispersion * (own + LIGHT_RIDGE)))


def with_further_terms(terms: Terms, pilot: Pilot, information: int) -> tuple[Floats, tuple[Term, ...]]:
    """Return the design matrix of `terms`, widened by what a `pilot` fit's residuals call for, and its columns' terms.

    The square of the prognostic index always joins flexible terms. `information` is as for `outcome_terms`.
    """
    design, described = terms.design, terms.described
    linear = (_Number(described[k].column, design[:, k], terms.unscaled[k]) for k in range(terms.n_linear))
    numbers = [number for number in linear if not is_indicator(number.standardised)]
    if terms.n_linear > 1 and not is_indicator(pilot.predictor):
        numbers.append(_Number(None, standardised(pilot.predictor), pilot.predictor))
        if terms.flexible:
            design = np.column_stack([design, standardised(numbers[-1].standardised ** 2)])
            described += (Term("square"),)
    model = _WorkingModel(design, pilot)
    if not model.dispersion:
        return design, described
    factors = [*range(terms.n_linear), *terms.ranks]
    candidates = list(_products(design[:, factors], [described[k] for k in factors], model))
    for number in numbers:
        candidates += _bends(number, model, _CHANCE_BEND + 2 * math.log(len(numbers)))
        if not terms.flexible:
            square = Term("square", number.name)
            candidates.append(_Candidate(number.standardised**2, _chance_threshold(len(numbers)), square))
    if not candidates:
        return design, described
    columns = np.array([standardised(candidate.column) for candidate in candidates]).T
    excess = model.chi_squares(columns) - [candidate.threshold for candidate in candidates]
    best = np.argsort(-excess)[: max(_ALWAYS_ROOM, information // PER_TERM - design.shape[1])]
    chosen = best[excess[best] > 0]
    described += tuple(candidates[k].term._replace(selected=True) for k in chosen)
    return np.column_stack([design, columns[:, chosen]]), described


def _chance_threshold(count: int) -> float:
    """Return the χ² that one of `count` useless terms is expected to pass."""
    return float(ndtri(0.5 / count) ** 2)


def _products(factors: Floats, described: list[Term], model: _WorkingModel) -> Iterator[_Candidate]:
    """Yield the likeliest products of two terms, by a score test that ignores their overlap with the model."""
    first, second = np.triu_indices(factors.shape[1], 1)
    squares = factors**2
    scores = ((factors.T * model.scores) @ factors)[first, second]
    variances = ((squares.T * model.weights) @ squares)[first, second]
    for k in np.argsort(-(scores**2) / (variances + LIGHT_RIDGE))[:_MOST_PRODUCTS]:
        term = Term("product", factors=(described[first[k]], described[second[k]]))
        yield _Candidate(factors[:, first[k]] * factors[:, second[k]], _chance_threshold(len(first)), term)


def _bends(number: _Number, model: _WorkingModel, threshold: float) -> Iterator[_Candidate]:
    """Yield the steps and the changes of slope that a number needs beyond a parabola, chosen one at a time.

    The search is on the residuals summed between quantiles, so its cost hardly grows with the study.
    """
    values = number.standardised
    ordered = np.sort(values)
    knots = np.unique(ordered[np.arange(1, _BINS) * len(values) // _BINS])
    bins = np.searchsorted(knots, values)
    weights, scores, totals = (
        np.bincount(bins, each, len(knots) + 1) for each in (model.weights, model.scores, model.weights * values)
    )
    held = weights > 0
    means, roots = totals[held] / weights[held], np.sqrt(weights[held])[:, None]
    above = np.flatnonzero(held)[:, None] > np.arange(len(knots))
    shapes = np.hstack([above, above * (means[:, None] - knots)]) * roots
    fitted = np.vander(means, 3) * roots
    for _ in range(_MOST_BENDS):
        basis = np.linalg.qr(fitted)[0]
        novel = shapes - basis @ (basis.T @ shapes)
        variances = model.dispersion * (np.sum(novel**2, axis=0) + LIGHT_RIDGE)
        chi_squares = (scores[held] / roots[:, 0] @ novel) ** 2 / variances
        best = int(chi_squares.argmax())
        if chi_squares[best] < threshold:
            return
        fitted = np.column_stack([fitted, shapes[:, best]])
        knot, is_step = knots[best % len(knots)], best < len(knots)
        term = Term("step" if is_step else "bend", number.name, float(number.unscaled[values == knot].max()))
        yield _Candidate(1.0 * (values > knot) if is_step else np.maximum(values - knot, 0), 0.0, term)
