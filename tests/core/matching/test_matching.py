"""Matching, against brute force and direct counts."""

from itertools import combinations, permutations, product

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sensitivity_core as sc
from sensitivity_core.matching import programs, selection

MODIFIERS = ["a", "b", "c", "d"]


def people(seed, treated, controls):
    rng = np.random.default_rng(seed)
    z = np.arange(treated + controls) < treated
    table = pd.DataFrame({"z": 1 * z, "x": rng.normal(0.4 * z), "w": rng.normal(size=len(z))})
    table = table.assign(**{name: 1 * (rng.random(len(z)) < 0.35 + 0.2 * z) for name in MODIFIERS})
    return table.assign(y=rng.normal(size=len(z)) * (1 + 4 * table.a + 2 * table.b))


def distances(table):
    """Rosenbaum's rank-based Mahalanobis distance, from its definition. No value is tied."""
    ranks = table[["x", "w"]].rank().to_numpy()
    gaps = ranks[:, None] - ranks
    return np.einsum("ijk,kl,ijl->ij", gaps, np.linalg.inv(np.cov(ranks.T)), gaps)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("treated", "each"), [(4, 1), (2, 2), (3, 2)])
def test_no_assignment_has_fewer_mismatches_or_then_less_distance(seed, treated, each):
    table = people(seed, treated, 6)
    cost, slots = distances(table), np.tile(np.arange(treated), each)
    ways = np.array(list(permutations(range(treated, treated + 6), len(slots))))
    options = {"treatment": "z", "covariates": ["x", "w"], "controls": each}
    totals, mismatches = (
        cost[slots, ways].sum(axis=1),
        (table.a.to_numpy()[slots] != table.a.to_numpy()[ways]).sum(axis=1),
    )
    assert sc.match(table, **options).distance == pytest.approx(totals.min())
    assert sc.match(table, **options, near_exact=["a"]).distance == pytest.approx(
        totals[mismatches == mismatches.min()].min()
    )


@pytest.mark.parametrize("seed", [20, 21, 23])
def test_a_caliper_keeps_the_most_pairs_and_then_the_least_distance(seed):
    from statsmodels.api import Logit, add_constant

    table = people(seed, 4, 6)
    logits = Logit(table.z, add_constant(table[["x", "w"]])).fit(disp=0).fittedvalues.to_numpy()
    ways, slots = np.array(list(permutations(range(4, 10), 4))), np.arange(4)
    allowed = np.abs(logits[slots] - logits[ways]) <= 0.6 * logits.std(ddof=1)
    most = allowed.sum(axis=1) == allowed.sum(axis=1).max()
    found = sc.match(table, treatment="z", covariates=["x", "w"], caliper=0.6)
    assert found.n_sets == allowed.sum(axis=1).max()
    assert found.distance == pytest.approx((distances(table)[slots, ways] * allowed).sum(axis=1)[most].min())


def test_awkward_covariates_and_short_strata():
    table = people(0, 40, 50).assign(twice=lambda t: 2 * t.x, site=["u", "v", None] * 30, tell=lambda t: t.z + t.w / 99)
    table.loc[:5, "x"] = np.nan
    found = sc.match(table, treatment="z", covariates=["x", "twice", "site", "tell"], exact=["a", "b"], caliper=3)
    cells = table.groupby(["a", "b"]).z.agg(lambda z: min(z.sum(), (1 - z).sum()))
    assert found.n_sets == cells.sum() == (len(table) - len(found.unmatched)) / 2
    assert "separation" in str(found) and "suitable controls ran out" in set(found.unmatched.reason)


@pytest.mark.parametrize("method", [sc.match, lambda *a, **k: sc.cardinality_match(*a, **k, modifiers=["a", "b"])])
def test_matching_never_sees_the_outcome(method):
    table = people(1, 30, 60)
    first, second = (method(t, treatment="z", covariates=["x"]).table.set_id for t in (table, table.drop(columns="y")))
    assert first.equals(second)


def balanced(table, strength):
    signs = 2 * table.z - 1
    return not any(signs.groupby([table[n] for n in names]).sum().any() for names in combinations(MODIFIERS, strength))


def exact_pairs(table):
    return int((table.groupby("set_id")[MODIFIERS].nunique() == 1).all(axis=1).sum())


@pytest.mark.parametrize("seed", range(12))
def test_no_subset_has_more_balanced_pairs_or_then_more_exact_ones(seed):
    table = people(seed, 6, 8)
    subsets, sign = np.array(list(product([0, 1], repeat=14))), 2 * table.z.to_numpy() - 1
    size, spread = subsets @ table.z.to_numpy(), np.sqrt(table.groupby("z").x.var().mean())
    margins = np.column_stack([np.ones(14), table[MODIFIERS]])
    fits = ~((subsets * sign) @ margins).any(axis=1) & (np.abs(subsets * sign @ table.x) <= 0.3 * spread * size)
    types = pd.get_dummies(table[MODIFIERS] @ [1, 2, 4, 8]).to_numpy(dtype=int)
    exact = size - np.abs((subsets * sign) @ types).sum(axis=1) // 2
    options = {"treatment": "z", "modifiers": MODIFIERS, "strength": 1, "covariates": ["x"], "tolerance": 0.3}
    if size[fits].any():
        found = sc.cardinality_match(table, **options)
        assert (found.n_sets, exact_pairs(found.table)) == max(zip(size[fits], exact[fits], strict=True))
    else:
        with pytest.raises(sc.InputError, match="No pairs"):
            sc.cardinality_match(table, **options)


@pytest.fixture(scope="module")
def strength_two():
    return sc.cardinality_match(
        people(3, 300, 380), treatment="z", modifiers=MODIFIERS, strength=2, covariates=["x", "w"]
    )


def test_two_stages_balance_every_table_and_mean(strength_two):
    matched = strength_two.table.dropna(subset="set_id")
    assert balanced(matched, 2) and not balanced(matched, 4)
    assert sc.Balance.of_match(strength_two, ["x", "w"]).table.after.abs().max() <= 0.1 + 1e-9
    assert 0 <= strength_two.gap < 0.1


@pytest.mark.parametrize("cp", [0.03, 0])
def test_re_pairing_keeps_everyone_and_the_balance(strength_two, cp):
    study = sc.Study.from_long(strength_two.table, set_id="set_id", treatment="z", outcome="y")
    tree = sc.grow_tree(study, MODIFIERS, cp=cp)
    again = sc.re_pair(study, tree)
    assert tree.root.n_sets == exact_pairs(strength_two.table) < study.n_sets
    assert sorted(again.source_rows) == sorted(study.source_rows)
    assert again.outcome.tolist() == strength_two.table.y[again.source_rows].tolist()
    assert balanced(again.covariates.assign(z=1 * again.treated), 2)
    assert tree.grouping(study).n_mixed > tree.grouping(again).n_mixed
    assert (
        (len(tree.covariates) <= 2) == (tree.grouping(again).n_mixed == 0) == ("Nobody" in again.notes[-1]) == (cp > 0)
    )


def test_a_time_limit_gives_a_balanced_match_or_says_so(monkeypatch):
    """The solver is made to run out of time in the first stage."""
    real, calls = selection.solve, []

    def hurried(*args, **options):
        calls.append(options)
        return programs.Solution(timed_out=True) if len(calls) == 1 else real(*args, **options)

    monkeypatch.setattr(selection, "solve", hurried)
    found = sc.cardinality_match(people(3, 300, 380), treatment="z", modifiers=MODIFIERS, strength=2)
    assert balanced(found.table.dropna(subset="set_id"), 2) and found.gap > 0 and "time limit" in str(found)


def test_an_impossible_request_names_the_constraint():
    table = people(0, 20, 30).assign(apart=lambda t: 50 * t.z + t.x, same=lambda t: t.z)
    with pytest.raises(sc.InputError, match=r'means of "apart" are.*Widen the tolerance'):
        sc.cardinality_match(table, treatment="z", modifiers=["a"], covariates=["x", "apart"])
    with pytest.raises(sc.InputError, match="Lower the strength"):
        sc.cardinality_match(table, treatment="z", modifiers=["a", "same"])


def test_balance_against_pandas_and_scipy():
    found = sc.match(people(2, 50, 150), treatment="z", covariates=["x", "a"])
    table, balance = found.table, sc.Balance.of_match(found, ["x"])
    spread = np.sqrt(table.groupby("z").x.var().mean())
    for part, rows in [(balance, table), (balance.subgroups("b")["b = 1"], table[table.b == 1])]:
        before, after = rows.groupby("z").x.mean(), rows.dropna().groupby("z").x
        p_value = stats.ttest_ind(after.get_group(1), after.get_group(0), equal_var=False).pvalue
        means = after.mean()
        expected = [means[1], means[0], p_value, before.diff()[1] / spread, means.diff()[1] / spread]
        assert part.table.loc["x"].tolist() == pytest.approx(expected)
        is_matched_control = rows.set_id.notna() & (rows.z == 0)
        counts = is_matched_control.groupby([rows.a, rows.c]).sum()
        assert part.k_way(["a", "c"]).control_after.tolist() == counts.tolist()
