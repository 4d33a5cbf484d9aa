"""The strength-k match keeps its time limit, and what it returns by then is a true match."""

import json
from itertools import combinations, product

import numpy as np
import pytest
from capped import capped

import sensitivity_core as sc
from benchmarks.limits import registry
from sensitivity_core.matching import programs, selection
from sensitivity_core.matching.assignment import Costs
from sensitivity_core.matching.pairing import pair_within
from sensitivity_core.matching.trimming import trimmed
from sensitivity_core.workers import worker


def assert_balanced(found, options, strength=3):
    """By direct counts."""
    matched = found.table.dropna(subset="set_id")
    for names in combinations(options["modifiers"], strength):
        assert not (2 * matched.z - 1).groupby([matched[name] for name in names]).sum().any()
    assert sc.Balance.of_match(found, options["covariates"]).table.after.abs().max() <= 0.1 + 1e-6


@pytest.mark.parametrize("seed", range(20))
def test_trimming_keeps_the_surpluses_and_the_means_and_never_beats_brute_force(seed):
    rng = np.random.default_rng(seed)
    kind, treated = np.arange(12) % 2, np.arange(12) % 4 < 2
    surplus, means = np.array([1.0, -1.0]) * (seed % 3), rng.normal(size=(2, 12)) + 0.5 * treated
    everyone = np.array(list(product([0, 1], repeat=12)))

    def allowed(choices):
        signed, pairs = choices * np.where(treated, 1, -1), choices @ treated
        counts_agree = (signed @ np.eye(2)[kind] == surplus).all(axis=-1)
        return counts_agree & (np.abs(signed @ means.T).max(axis=-1) <= 0.4 * pairs)

    chosen = trimmed(kind, treated, surplus, means, 0.4, np.inf)
    assert not chosen.any() or allowed(1 * chosen)
    assert chosen.sum() <= everyone[allowed(everyone)].sum(axis=1).max(initial=0)
    assert trimmed(kind, treated, surplus, means, 9, np.inf).sum() == 12 - 2 * (seed % 3)


@pytest.mark.parametrize(("covariates", "pull"), [(2, 0.1), (2, 0.4), (8, 0.8)])
def test_trimming_comes_near_the_integer_program(covariates, pull, monkeypatch):
    table, options = registry(400, 2, 2, covariates=covariates, pull=pull)
    best = sc.cardinality_match(table, **options, time_limit=1)
    monkeypatch.setattr(selection, "solve", lambda *_, **__: programs.Solution(timed_out=True))
    assert sc.cardinality_match(table, **options).n_sets >= 0.9 * best.n_sets


@pytest.mark.parametrize("pull", [0.2, 0.8], ids=["means cost nothing", "means cost pairs"])
def test_the_way_for_many_people_finds_as_many_pairs_as_the_integer_program(pull, monkeypatch):
    table, options = registry(700, 4, 2, covariates=2, pull=pull)
    direct = sc.cardinality_match(table, **options)
    monkeypatch.setattr(selection, "MOST_PRESOLVED", 0)
    monkeypatch.setattr(selection, "_MARGINAL", 60)
    found = sc.cardinality_match(table, **options)
    assert_balanced(found, options)
    assert found.n_sets >= direct.n_sets - (direct.gap > 0) and not found.timed_out


def test_a_small_match_starts_no_process_and_a_worker_finds_the_same(monkeypatch):
    table, options = registry(300, 3, 2, covariates=1)
    started, start = [], worker._start
    monkeypatch.setattr(worker, "_start", lambda: started.append(1) or start())
    monkeypatch.setattr(programs, "_PATIENCE", 60)
    here = sc.cardinality_match(table, **options)
    assert not started
    monkeypatch.setattr(programs, "_FEW_UNKNOWNS", 0)
    assert sc.cardinality_match(table, **options).table.equals(here.table) and started == [1]


def test_a_solver_that_finds_nothing_in_time_leaves_exact_pairs_and_a_true_gap(monkeypatch):
    table, options = registry(700, 4, 2, covariates=2)
    best = sc.cardinality_match(table, **options)
    monkeypatch.setattr(selection, "solve", lambda *_, **__: programs.Solution(timed_out=True))
    found = sc.cardinality_match(table, **options)
    assert_balanced(found, options, strength=4)
    assert found.timed_out and found.n_sets / (1 - found.gap) >= best.n_sets - 1e-6


def test_tables_with_too_many_cells_leave_exact_pairs_or_a_refusal_that_says_so(monkeypatch):
    monkeypatch.setattr(selection, "MAX_ENTRIES", 10)
    table, options = registry(300, 4, 2, covariates=1)
    found = sc.cardinality_match(table, **options)
    assert_balanced(found, options, strength=4)
    assert "too many cells" in str(found) and not found.timed_out
    with pytest.raises(sc.InputError, match=r"too many cells.*Lower the strength"):
        sc.cardinality_match(table.assign(m0=table.z), **options)


def test_a_vast_tolerance_is_no_constraint():
    table, options = registry(300, 3, 2)
    free = sc.cardinality_match(table, **{**options, "covariates": []})
    assert sc.cardinality_match(table, **options, tolerance=1e308).n_sets == free.n_sets


def test_hurried_pairing_still_pairs_everyone_and_as_many_within_groups():
    rng = np.random.default_rng(0)
    treated, group = np.arange(900) % 2 == 0, rng.geometric(0.4, 900)
    arguments = Costs(rng.normal(size=(900, 2))), np.arange(900), treated, group
    calm, hurried = pair_within(*arguments), pair_within(*arguments, deadline=0)
    assert hurried.hurried and not calm.hurried
    assert sorted(hurried.pairs.ravel()) == list(range(900)) and treated[hurried.pairs[0]].all()
    assert np.equal(*group[hurried.pairs]).sum() == np.equal(*group[calm.pairs]).sum()


LIMITED = """
import json, os, sys
import sensitivity_core as sc
from benchmarks.limits import registry
table, options = registry(30_000, int(sys.argv[1]), int(sys.argv[2]), pull=float(sys.argv[3]))
found = sc.cardinality_match(table, **options, time_limit=3)
matched = found.table.dropna(subset="set_id")
cells = (2 * matched.z - 1).groupby([matched.m0, matched.m1, matched.m5]).sum()
means = sc.Balance.of_match(found, options["covariates"]).table.after
print(json.dumps([found.n_sets, found.gap, int(cells.abs().max()), means.abs().max(), int(table.z.sum())]))
assert sum(os.times()[2:4]) < 6, "The workers' processor time is capped too."
"""


@pytest.mark.sweep
@pytest.mark.parametrize("case", [(6, 2, 0.4), (6, 2, 1.0), (8, 4, 0.4)], ids=["plain", "tight means", "many levels"])
def test_thirty_thousand_people_are_matched_within_the_limit(case):
    pairs, gap, worst_cell, worst_mean, treated = json.loads(capped(LIMITED, *case, seconds=15))
    assert pairs > 1_000 and worst_cell == 0 and worst_mean <= 0.1 + 1e-6
    assert pairs <= round(pairs / (1 - gap)) <= treated
