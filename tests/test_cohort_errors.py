"""The grid from unmatched cohorts must follow the app's defaults, count what it finds, and fail when it should."""

from itertools import combinations, product

import numpy as np
import pytest

from benchmarks.cohort_errors import cohorts, grid, results, studies, summary
from benchmarks.cohort_errors.__main__ import main
from benchmarks.cohort_errors.grid import Cell, Result
from benchmarks.cohort_errors.studies import Design
from benchmarks.error_rates.summary import PAGE
from sensitivity_app.workspace.settings import Settings

SMALL = Design("usual", 500, 5, 1, "here")
ONE_CELL = ["--people", "500", "--covariates", "5", "--controls", "1", "--match", "plain", "--outcome", "binary"]


def test_the_stored_results_cover_the_grid_and_pass_and_are_those_on_the_page():
    stored = results.read(results.RESULTS)
    assert set(stored) == set(grid.cells())
    for cell, runs in stored.items():
        if cell.is_judged:
            assert [run.draws for run in runs] == ([400, 1600] if runs[0].is_too_high else [400])
    assert summary.failures(stored) == []
    assert summary.tables(stored) in PAGE.read_text(encoding="utf-8")


def test_each_outcome_meets_every_two_levels_of_the_other_factors_in_the_largest_cohorts():
    for outcome in cohorts.OUTCOMES:
        largest = [c.design for c in grid.crossed_cells() if c.outcome == outcome and c.design.people == 20_000]
        for pair in combinations(["covariates", "controls", "match"], 2):
            assert len({tuple(getattr(design, factor) for factor in pair) for design in largest}) == 4


@pytest.mark.parametrize(("match", "controls"), list(product(grid.MATCHES, [1, 3])))
def test_a_new_study_is_adjusted_for_every_covariate_and_keeps_every_treated_person(match, controls):
    rng = np.random.default_rng(0)
    source = cohorts.cohort("usual", 300, 20, rng)
    analysis = studies.matched(source, SMALL._replace(match=match, controls=controls), rng)
    assert set(analysis.recipe.adjusted_for) == set(source.covariates)
    assert analysis.study.n_subjects == (1 + controls) * source.people.treated.sum()


def test_the_grid_finds_the_fault_if_a_new_study_loses_its_defaults(monkeypatch):
    design = Design("usual", 3000, 10, 1, "here")
    assert grid.simulate(design, ["measured"], 1, 0)["measured"].findings <= 2
    monkeypatch.setattr(studies, "new_settings", lambda name: Settings())
    assert grid.simulate(design, ["measured"], 1, 0)["measured"].findings >= 5


def test_findings_with_a_weighty_caution_do_not_count_against_a_cell():
    result = grid.simulate(Design("missing", 5000, 5, 1, "plain"), ["measured"], 1, 0)["measured"]
    assert result.findings > 0 == result.unwarned
    assert (result.screened, result.cautioned) == (1, 1)
    assert "missing-covariates" in result.cautions


@pytest.mark.parametrize(("unwarned", "status"), [([32], 0), ([33, 128], 0), ([33, 129], 1)])
def test_a_cell_above_the_limit_is_run_again_and_that_run_decides(monkeypatch, tmp_path, unwarned, status):
    def simulate(design, outcomes, cohorts, seed, attempt=0):
        return {name: Result(10 * cohorts, 200, unwarned[attempt], 10, 5) for name in outcomes}

    monkeypatch.setattr(grid, "simulate", simulate)
    assert main([*ONE_CELL, "--results", str(tmp_path / "results.csv"), "--page", str(tmp_path / "page.md")]) == status
    (runs,) = results.read(tmp_path / "results.csv").values()
    assert [run.unwarned for run in runs] == unwarned


def test_a_run_keeps_the_rest_of_the_page_and_resumes_where_it_stopped(tmp_path):
    file, page = tmp_path / "results.csv", tmp_path / "page.md"
    page.write_text(f"Before\n{summary.START}\nStale\n{summary.END}\nAfter\n", encoding="utf-8")
    arguments = [*ONE_CELL, "--results", str(file), "--page", str(page)]
    main([*arguments, "--cohorts", "1"])
    first = results.read(file)
    run = first[Cell(SMALL._replace(match="plain"), "binary")][0]
    assert (run.draws, run.refused) == (10, 0)
    assert page.read_text(encoding="utf-8") == f"Before\n{summary.tables(first)}\nAfter\n"
    main([*arguments, "--missing"])
    assert results.read(file) == first
