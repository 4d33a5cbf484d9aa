"""The grid of error rates must draw the bias that it claims, count what the product does, and fail when it should."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy import integrate, stats

from benchmarks.error_rates import grid, results, summary, survival
from benchmarks.error_rates.__main__ import main
from benchmarks.error_rates.assignments import worst_chances, worst_orders
from benchmarks.error_rates.grid import Cell, Result
from benchmarks.error_rates.methods import METHODS, Method
from benchmarks.error_rates.studies import untreated
from benchmarks.error_rates.trials import Errors
from sensitivity_core.bounds.moments import Bound

ONE_CELL = ["--designs", "pairs", "--outcomes", "normal", "--sets", "30"]


def test_the_bias_is_the_worst_of_every_hidden_covariate():
    scores = np.random.default_rng(0).lognormal(size=(20, 5))
    # Brute force: every yes/no hidden covariate.
    weights = np.array(list(product([1, 2], repeat=5)))
    largest = (scores @ (weights / weights.sum(axis=1, keepdims=True)).T).max(axis=1)
    assert (worst_chances(scores, 2) * scores).sum(axis=1) == pytest.approx(largest)


@pytest.mark.parametrize("design", ["full", "strata", "subclasses"])
def test_drawn_assignments_reach_the_bound(design):
    rng = np.random.default_rng(1)
    study = untreated(design, "skewed", 30, rng)
    scored = METHODS["single"].scores(study)
    orders = worst_orders(study, scored, 2, 5000, rng)
    assert (np.sort(orders[0]) == np.arange(study.n_subjects)).all()
    leads = study.treated == study.per_subject(study.treated[study.starts])
    totals = np.concatenate([scores.ravel() for _, scores, _ in scored])[orders[:, leads]].sum(axis=1)
    totals /= max(np.abs(scores).max() for _, scores, _ in scored)
    mean, variance = Bound(scored, np.zeros(study.n_sets, dtype=int), np.ones((1, 1)), 1).moments(np.array([2.0]))
    assert totals.mean() == pytest.approx(mean.item(), abs=4 * np.sqrt(variance.item() / 5000))
    assert totals.var() == pytest.approx(variance.item(), rel=4 * np.sqrt(2 / 5000))


@pytest.mark.parametrize(
    ("method", "design"), [("single", "1:4"), ("groups", "1:4"), ("best-of", "1:4"), ("best-of", "subclasses")]
)
def test_screening_changes_no_count(method, design, monkeypatch):
    cell = Cell(method, design, "skewed", 30, 1, "normal")
    screened = grid.simulate(cell, 60, 0)
    monkeypatch.setattr(grid, "_AUDITED", 1)
    assert grid.simulate(cell, 60, 0) == screened
    assert screened.one_sided > 0


@pytest.mark.parametrize(
    ("rate", "cautioned", "verdict"), [(0.03, False, "holds"), (0.2, False, "too high"), (0.2, True, "cautioned")]
)
def test_the_command_fails_on_a_liberal_method_that_gives_no_caution(rate, cautioned, verdict, monkeypatch, tmp_path):
    fake = Method(lambda trial: Errors(False, trial.rng.random() < rate, cautioned), scores=lambda study: [])
    monkeypatch.setitem(METHODS, "single", fake)
    files = ["--results", str(tmp_path / "results.csv"), "--page", str(tmp_path / "page.md")]
    status = main(["--methods", "single", *ONE_CELL, "--replicates", "100", *files])
    found = results.read(tmp_path / "results.csv").values()
    assert [result.verdict for result in found] == [verdict] * 2
    assert status == (verdict == "too high")
    assert all(result.analysed == (1000 if status else 100) for result in found)


def test_a_small_excess_in_every_cell_fails_when_pooled():
    own = [cell for cell in grid.cells() if cell.method == "single"]
    assert summary.failures(dict.fromkeys(own, Result("holds", 200, one_sided=14, unwarned=14)))
    assert not summary.failures(dict.fromkeys(own, Result("holds", 200, one_sided=10, unwarned=10)))


def test_a_partial_run_keeps_other_rows_and_the_prose(tmp_path):
    table, page = tmp_path / "results.csv", tmp_path / "page.md"
    other, kept = Cell("mean", "1:4", "skewed", 30, 1), Result("holds", 100, one_sided=4, note="A note, with a comma.")
    results.write(table, {other: kept, Cell("single", "pairs", "normal", 30, 1): replace(kept, analysed=7)})
    page.write_text(f"Prose.\n{summary.MARK}\nStale.", encoding="utf-8")
    main(["--methods", "single", *ONE_CELL, "--replicates", "20", "--results", str(table), "--page", str(page)])
    found, text = results.read(table), page.read_text(encoding="utf-8")
    assert found.pop(other) == kept
    assert [result.analysed for result in found.values()] == [20, 20]
    assert text.startswith("Prose.") and "Stale." not in text and "0.000 / 0.040" in text


def test_what_the_product_refuses_is_listed(monkeypatch):
    monkeypatch.setitem(METHODS, "odds-ratio", replace(METHODS["odds-ratio"], censored_pairs_only=False))
    result = grid.judged(Cell("odds-ratio", "1:4", "censored", 30, 1), 20, 0)
    assert result.verdict == "refused" and "for pairs" in result.note


def test_the_true_risk_and_restricted_mean_are_those_of_scipys_exponential_lives():
    hazards = np.array([0.04, 1, 2])
    lives = stats.expon(scale=1 / hazards)
    area = integrate.quad(lambda time: lives.sf(time).mean(), 0, survival.HORIZON)[0]
    assert survival.exponential_summary("risk", hazards) == pytest.approx(lives.cdf(survival.HORIZON).mean())
    assert survival.exponential_summary("restricted-mean", hazards) == pytest.approx(area)


@pytest.mark.parametrize("method", ["risk-by-time", "restricted-mean"])
def test_survival_differences_are_judged_only_without_bias(method):
    cell = Cell(method, "pairs", "censored", 200, 1)
    result = grid.judged(cell, 20, 0)
    assert (result.verdict, result.analysed) == ("holds", 20)
    assert grid.judged(cell._replace(gamma=2), 20, 0).verdict == "not offered"
