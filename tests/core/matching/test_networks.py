"""Every design of match, against an integer program over all pairs that is written here from the definitions."""

import sys

import numpy as np
import pandas as pd
import pytest
from capped import capped
from scipy.optimize import LinearConstraint, milp
from scipy.special import expit

import sensitivity_core as sc
from sensitivity_core.data.covariates import design_matrix
from sensitivity_core.matching import assignment, candidates, designs, line, network, pricing
from sensitivity_core.matching.distance import propensity_logits, rank_coordinates
from sensitivity_core.matching.optimal import FOR_BALANCE

NAMES = ["x", "w"]
ON = {"treatment": "z", "covariates": NAMES}


def people(seed, treated, controls, *, tied=False, shift=0.9):
    rng = np.random.default_rng(seed)
    z = np.arange(treated + controls) < treated
    table = pd.DataFrame({"z": 1 * z, "x": rng.normal(shift * z), "w": rng.normal(size=len(z))})
    table = table.round() if tied else table
    return table.assign(a=1 * (rng.random(len(z)) < 0.3 + 0.3 * z), site=rng.binomial(2, 0.3 + 0.4 * z))


@pytest.fixture
def sparse(monkeypatch):
    """So few candidates that a small problem needs several rounds."""
    monkeypatch.setattr(assignment, "MAX_DISTANCES", 0)
    monkeypatch.setattr(pricing, "ALL_PAIRS", 0)
    monkeypatch.setattr(pricing, "_FIRST_CANDIDATES", 1)
    monkeypatch.setattr(candidates, "_HANDS", 2)


class AllPairs:
    """An unknown for each pair that the rules allow, and for any further quantities."""

    def __init__(self, table, distance="mahalanobis", caliper=None, exact=(), further=0, most=1, held=()):
        z, design = table.z.to_numpy() == 1, design_matrix(table, NAMES)
        by_score = distance == "propensity"
        # These tables are so small that only a column of two levels joins the propensity model.
        in_score = [name for name in {*exact, *held} if distance != "mahalanobis" and table[name].nunique() == 2]
        logits = propensity_logits(design_matrix(table, NAMES + in_score), z, shrink_extremes=not by_score)[0]
        points = rank_coordinates(design)
        allowed = z[:, None] & ~z & (np.abs(logits[:, None] - logits) <= (caliper or np.inf) * logits.std(ddof=1))
        for name in exact:
            allowed &= table[name].to_numpy()[:, None] == table[name].to_numpy()
        self.t, self.c = np.nonzero(allowed)
        cost = ((points[self.t] - points[self.c]) ** 2).sum(axis=1)
        if distance == "combined":
            cost += 1000 * (np.abs(logits[self.t] - logits[self.c]) / logits.std(ddof=1) - 0.2).clip(0)
        self.cost = np.abs(logits[self.t] - logits[self.c]) if distance == "propensity" else cost
        self.loads = 1.0 * (np.arange(len(z))[:, None] == self.t) + (np.arange(len(z))[:, None] == self.c)
        self.z, self.further, self.most, self.rows = z, further, most, []

    def require(self, on_pairs, low, high, on_further=None):
        on_pairs = np.atleast_2d(on_pairs)
        on_further = np.zeros((len(on_pairs), self.further)) if on_further is None else np.atleast_2d(on_further)
        self.rows.append(LinearConstraint(np.hstack([on_pairs, on_further]), low, high))

    def least(self, on_pairs, on_further=None):
        """The least value. If it is a count, later calls keep it."""
        on_further = np.zeros(self.further) if on_further is None else on_further
        upper = np.repeat([1, self.most], [len(self.t), self.further])
        costs = np.concatenate([on_pairs, on_further])
        found = milp(costs, integrality=1, bounds=(0, upper), constraints=self.rows, options={"mip_rel_gap": 0}).fun
        self.require(on_pairs, -np.inf, found + 0.5, on_further)
        return found


def sets_of(found):
    return found.table.groupby("set_id").z.agg(treated="sum", controls=lambda z: (1 - z).sum())


def cases(count):
    """Each seed has its own mixture of rules."""
    for seed in range(count):
        rules = {"distance": ["mahalanobis", "propensity"][seed % 2], "caliper": [None, 0.5, None][seed % 3]}
        rules["exact"] = ["a"] if seed % 5 > 2 else []
        yield pytest.param(seed, rules, seed % 4 > 1, id=str(seed), marks=[pytest.mark.sweep] if seed > 3 else [])
        marks = [pytest.mark.sweep] if seed not in (0, 4) else []
        yield pytest.param(seed, rules | {"distance": "combined"}, seed % 4 > 1, id=f"{seed}-combined", marks=marks)


@pytest.mark.parametrize(("seed", "rules", "tied"), list(cases(12)))
@pytest.mark.parametrize(
    ("treated", "controls", "each"),
    [(25, 60, 1), pytest.param(30, 20, 1, marks=pytest.mark.sweep), pytest.param(15, 40, 3, marks=pytest.mark.sweep)],
)
def test_large_methods_agree_with_the_dense_assignment(request, seed, rules, tied, treated, controls, each):
    # With a near-exact covariate on which all agree, scipy's assignment solves either distance.
    table = people(seed, treated, controls, tied=tied).assign(same=1)
    near = ["site"] if seed > 7 else []
    dense = sc.match(table, **ON, **rules, controls=each, near_exact=[*near, "same"])
    request.getfixturevalue("sparse")
    for found in (sc.match(table, **ON, **rules, controls=each, near_exact=n) for n in (near, [*near, "same"])):
        assert found.distance == pytest.approx(dense.distance, rel=1e-4, abs=1e-6)
        assert sorted(sets_of(found).controls) == sorted(sets_of(dense).controls)
        assert found.optimality == dense.optimality == "proven"
    assert found.notes == dense.notes


@pytest.mark.parametrize(("seed", "rules", "tied"), list(cases(10)))
def test_a_variable_ratio_is_the_least_distance_for_its_counts(sparse, seed, rules, tied):
    table = people(seed, 7, 24, tied=tied)
    found = sc.match(table, **ON, **rules, controls=2, max_controls=4)
    every = AllPairs(table, **rules, further=7)
    every.require(every.loads, 0, np.where(every.z, 4, 1))
    every.require(every.loads[:7], 0, np.inf, -np.eye(7))
    assert found.n_sets == round(-every.least(0 * every.cost, -np.ones(7)))
    for level in (0, 1):
        inside = (table.a == level).to_numpy() if rules["exact"] else np.ones(len(table), dtype=bool)
        every.require(inside[every.t], -np.inf, 0, -2.0 * inside[:7])
    assert sets_of(found).controls.sum() == round(-every.least(-np.ones(len(every.t))))
    assert found.distance == pytest.approx(every.least(every.cost), rel=1e-4, abs=1e-5)
    assert sets_of(found).controls.between(1, 4).all() and found.optimality == "proven"


@pytest.mark.parametrize(("seed", "rules", "tied"), list(cases(10)))
def test_a_full_match_is_the_cheapest_cover_and_its_sets_are_stars(sparse, seed, rules, tied):
    table = people(seed, 12, 18, tied=tied)
    found, every = sc.match(table, **ON, **rules, full=True), AllPairs(table, **rules)
    in_reach = every.loads.any(axis=1)
    every.require(every.loads[in_reach], 1, np.inf)
    assert found.distance == pytest.approx(every.least(every.cost), rel=1e-4, abs=1e-5)
    assert (found.table.set_id.notna() == in_reach).all() and (sets_of(found).min(axis=1) == 1).all()
    assert found.n_sets == len(sets_of(found)) and found.optimality == "proven"


@pytest.mark.parametrize(("seed", "rules", "tied"), list(cases(10)))
def test_a_limited_full_match_places_the_most_people_at_the_least_distance(sparse, seed, rules, tied):
    table, most = people(seed, *[(6, 24), (20, 8), (12, 18)][seed // 2 % 3], tied=tied), 2 + seed % 2
    found = sc.match(table, **ON, **rules, full=True, max_controls=most)
    every = AllPairs(table, **rules, further=len(table))
    every.require(every.loads, 0, most)
    every.require(every.loads, 0, np.inf, -np.eye(len(table)))
    assert found.table.set_id.count() == round(-every.least(0 * every.cost, -np.ones(len(table))))
    assert found.distance == pytest.approx(every.least(every.cost), rel=1e-4, abs=1e-5)
    assert sets_of(found).max().max() <= most and (sets_of(found).min(axis=1) == 1).all()
    no_room = every.loads.any(axis=1) & found.table.set_id.isna()
    assert found.unmatched.reason.str.contains("has room").sum() == no_room.sum() and found.optimality == "proven"


def test_a_full_match_never_makes_a_set_too_large_for_a_study():
    table = pd.DataFrame({"z": np.repeat([1, 0], [2, 2100]), "x": np.repeat([0, 1, 0, 1], [1, 1, 2000, 100]), "y": 0.5})
    found = sc.match(table, treatment="z", covariates=["x"], full=True)
    assert sets_of(found).controls.tolist() == [999, 999] and found.optimality == "proven"
    assert "102 controls unmatched: no suitable set has room, with at most 1,000" in str(found)


@pytest.mark.parametrize(("seed", "rules", "tied"), list(cases(10)))
@pytest.mark.parametrize(("treated", "controls", "each"), [(8, 30, 1), (9, 7, 1), (7, 11, 2)])
def test_fine_balance_comes_before_near_exact_and_distance(sparse, seed, rules, tied, treated, controls, each):
    table, near = people(seed, treated, controls, tied=tied, shift=0.3), ["a"] if seed % 2 else []
    found = sc.match(table, **ON, **rules, controls=each, fine_balance=["site"], near_exact=near)
    # The further unknowns say who has a first control, and count each site's controls beyond its quota.
    every = AllPairs(table, **rules, further=treated + 3, most=controls, held=[*near, "site"])
    site, a, is_first = table.site.to_numpy(), table.a.to_numpy(), np.eye(treated + 3)[:treated]
    every.require(every.loads, 0, np.where(every.z, each, 1))
    every.require(every.loads[:treated], 0, np.inf, -is_first)
    every.require(0 * every.loads[:treated], 0, 1, is_first)
    assert found.n_sets == round(-every.least(0 * every.cost, -is_first.sum(axis=0)))
    assert sets_of(found).controls.sum() == round(-every.least(-np.ones(len(every.t))))
    levels, is_beyond = np.arange(3)[:, None], np.eye(treated + 3)[treated:]
    every.require(1.0 * (site[every.c] == levels) - (site[every.t] == levels), -np.inf, 0, -is_beyond)
    astray = round(every.least(0 * every.cost, is_beyond.sum(axis=0)))
    kept = found.table.dropna(subset="set_id")
    weights = np.where(kept.z, -kept.set_id.map(sets_of(found).controls), 1)
    assert np.bincount(kept.site, weights).clip(0).sum() == astray
    assert (f"near-fine balance was reached: {astray} of" in str(found)) == (astray > 0)
    assert astray or each > 1 or "Fine balance was reached" in str(found)
    if near:
        every.least(1.0 * (a[every.t] != a[every.c]))
    assert found.distance == pytest.approx(every.least(every.cost), rel=1e-4, abs=1e-5)
    assert found.optimality == "proven"


def test_who_goes_short_is_settled_for_fine_balance_or_the_note_says_that_it_was_not(monkeypatch):
    table = pd.DataFrame({"z": [1, 1, 1, 0, 0], "x": [0, 1, 5, 0, 1], "site": list("AABAB")})
    options = {"treatment": "z", "covariates": ["x"], "fine_balance": ["site"]}
    assert "Fine balance was reached" in str(sc.match(table, **options))
    assert "were ranges" in str(sc.match(table, **options | {"fine_balance": [sc.Cut("x", 1)]}))
    monkeypatch.setattr(designs, "is_precise", lambda *arguments: False)
    found = sc.match(table, **options)
    assert "may be better balanced" in str(found) and found.optimality == "selected"


def test_an_extreme_covariate_is_not_called_separation():
    rng = np.random.default_rng(0)
    x = rng.lognormal(0, 1.3, 1500)
    z = rng.random(1500) < expit(-1 - 0.3 * x)
    logits, ridge = propensity_logits(x[:, None], z, shrink_extremes=False)
    # The likelihood's maximum, from its definition: the residuals are orthogonal to the design.
    assert np.abs(logits).max() > 12 and ridge is None
    assert [(z - expit(logits)).sum(), (z - expit(logits)) @ x] == pytest.approx([0, 0], abs=1e-5)
    table, on = pd.DataFrame({"z": z, "x": x}), {"treatment": "z", "covariates": ["x"], "caliper": 0.2}
    assert "ridge" not in str(sc.match(table, **on, distance="propensity"))
    assert "ridge" in (text := str(sc.match(table, **on))) and "separation" not in text
    for tell in (z + x / 1e4, ~z & (np.arange(1500) < 4)):
        assert propensity_logits(np.column_stack([x, tell]), z, shrink_extremes=False)[1] == "separation"


@pytest.mark.parametrize("role", ["exact", "near_exact", "fine_balance"])
def test_held_columns_of_few_levels_join_the_propensity_model(role):
    table = people(0, 40, 120)
    table = table.assign(label=table.site.astype(str), many=table.index % 8)
    on = {"treatment": "z", "distance": "propensity", role: ["site", "many"]}
    found, named = (sc.match(table, **on, covariates=names) for names in (NAMES, [*NAMES, "label"]))
    assert found.distance == pytest.approx(named.distance, rel=1e-4)
    assert 'includes "site"' in str(found) and 'leaves out "many"' in str(found)


@pytest.mark.parametrize("seed", range(4))
def test_a_tolerance_keeps_the_most_treated_people_that_it_can(seed):
    table, each = people(seed, 14, 36, shift=1.2), 1 + seed % 2
    found = sc.match(table, **ON, exact=["a"], controls=each, tolerance=0.1)
    assert sc.Balance.of_match(found, NAMES).table.after.abs().max() < 0.1
    # The most, from one integer program over everyone.
    z, share = table.z.to_numpy(), np.where(table.z, 1, -1 / each)
    compared = table[NAMES].join(table[NAMES].rank().add_suffix(" rank"))
    means = (compared / compared.groupby(table.z).var().mean() ** 0.5).to_numpy().T * share
    both_ways, levels = np.vstack([means, -means]), [(table.a == level).to_numpy() for level in (0, 1)]
    rows = [
        LinearConstraint([share * level for level in levels], 0, 0),
        LinearConstraint(both_ways - 0.099 * z, -np.inf, 0),
        *(LinearConstraint((both_ways - 0.99 / z[level].sum() ** 0.5 * z) * level, -np.inf, 0) for level in levels),
    ]
    assert found.n_sets == round(-milp(-z, integrality=1, bounds=(0, 1), constraints=rows).fun)
    assert found.optimality == "selected" and (sets_of(found).controls == each).all()
    lost = found.unmatched.query("arm == 'treated'").reason
    assert len(lost) == 14 - found.n_sets and set(lost) <= {FOR_BALANCE, "suitable controls ran out"}


def test_a_search_cut_short_loses_nobody_and_bounds_its_excess(request, monkeypatch):
    table = people(0, 80, 400, shift=0.4)
    least = sc.match(table, **ON).distance
    request.getfixturevalue("sparse")
    bounded = 0
    for rounds in range(1, 5):
        monkeypatch.setattr(pricing, "MOST_ROUNDS", rounds)
        found = sc.match(table, **ON)
        assert found.n_sets == 80
        assert (found.optimality == "candidates") == ("near candidates" in str(found))
        assert found.excess is None or found.distance <= least * (1 + max(found.excess, 1e-4))
        bounded += found.optimality == "candidates" and found.excess is not None
    assert bounded


def test_coarse_rounding_is_not_called_proven(sparse, monkeypatch):
    monkeypatch.setattr(network, "_HEADROOM", 1e4)
    assert sc.match(people(0, 20, 50), **ON).optimality == "candidates"


def test_identical_rows_share_their_partners_evenly():
    table = pd.DataFrame({"z": np.repeat([1, 0, 1, 0], [300, 3000, 900, 300]), "x": np.repeat([0, 1], [3300, 1200])})
    found = sc.match(table, treatment="z", covariates=["x"], full=True)
    assert sets_of(found).value_counts().to_dict() == {(1, 10): 300, (3, 1): 300}
    assert found.optimality == "proven"


@pytest.mark.parametrize("rules", [{}, {"full": True}, {"controls": 2, "max_controls": 3}, {"fine_balance": ["a"]}])
def test_without_ties_the_order_of_rows_does_not_matter(sparse, rules):
    table = people(3, 20, 60)
    found = [sc.match(rows, **ON, **rules).table for rows in (table, table.sample(frac=1, random_state=1))]
    first, second = ({frozenset(rows) for rows in one.groupby("set_id").groups.values()} for one in found)
    assert first == second


def test_a_full_match_is_analysed_and_weighted_by_its_sets():
    table = people(2, 30, 40).assign(y=lambda t: t.x + t.z)
    found = sc.match(table, **ON, full=True)
    assert sets_of(found).max().min() > 1
    roles = {"set_id": "set_id", "treatment": "z", "outcome": "y"}
    study, as_strata = (sc.Study.from_long(found.table, **roles, strata=strata) for strata in (False, True))
    assert study.n_subjects == 70 and study.shape == "sets"
    tests = [sc.SensitivityTest(one, sc.Mean()).at(1.5).p_value for one in (study, as_strata)]
    assert tests[0] == pytest.approx(tests[1])
    # By hand: each treated person is compared with the mean of their set's controls.
    controls = found.table.query("z == 0").groupby("set_id").x.mean()
    expected = found.table.query("z == 1").set_id.map(controls).mean()
    for balance in (sc.Balance.of_match(found, ["x"]), sc.Balance.of_study(study, ["x"])):
        assert balance.table.control["x"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("rules", "cause"),
    [
        ({"distance": "euclid"}, "must be one of"),
        ({"distance": "propensity", "covariates": [], "exact": ["a"]}, "needs covariates"),
        ({"min_controls": 1}, "without max_controls"),
        ({"controls": 4, "max_controls": 4}, "strictly between"),
        ({"full": True, "controls": 2}, "settles the number"),
        ({"full": True, "min_controls": 1}, "Leave min_controls out"),
        ({"full": True, "max_controls": 1000}, "999"),
        ({"full": True, "fine_balance": ["a"]}, "same number of controls"),
        ({"tolerance": 0.1, "caliper": 0.2}, "neither a caliper"),
        ({"tolerance": 0}, "above 0"),
        ({"tolerance": 0.1, "covariates": ["tell"]}, "overlap too little"),
        ({"full": True, "caliper": 1e-9}, "Widen the caliper"),
    ],
)
def test_impossible_rules_are_refused_with_their_cause(rules, cause):
    with pytest.raises(sc.InputError, match=cause):
        sc.match(people(0, 10, 20).assign(tell=lambda t: t.z + t.w / 99), **(ON | rules))


def test_a_problem_too_large_is_refused_unless_strata_split_it(sparse, monkeypatch):
    monkeypatch.setattr(designs, "MAX_SEARCHED", 1000)
    table = people(0, 30, 60)
    with pytest.raises(sc.InputError, match="comparing 30 different treated people with 60"):
        sc.match(table, **ON)
    assert sc.match(table, **ON, exact=["a"]).n_sets == pd.crosstab(table.a, table.z).min(axis=1).sum()
    monkeypatch.setattr(line, "MAX_CELLS", 1000)
    with pytest.raises(sc.InputError, match="compete for the same controls"):
        sc.match(table, **ON, distance="propensity")


@pytest.mark.parametrize("rules", [{}, {"distance": "propensity"}, {"full": True}])
def test_progress_can_stop_a_match_part_way(sparse, monkeypatch, rules):
    monkeypatch.setattr("sensitivity_core.progress._SECONDS_BETWEEN_REPORTS", 0)

    def stop(share, step):
        if "along" in step or "Searching" in step:
            raise TimeoutError

    with pytest.raises(TimeoutError):
        sc.match(people(0, 20, 50), **ON, **rules, progress=stop)


@pytest.mark.sweep
def test_a_registry_is_matched_within_caps():
    code = """
        import sensitivity_core as sc
        from benchmarks.matching import COVARIATES, pool

        on, table = {"treatment": "z", "covariates": COVARIATES}, pool(20_000, 200_000)
        tied = table.assign(**{name: table[name] > 0 for name in COVARIATES})
        for found in (
            sc.match(table, **on, distance="propensity"),
            sc.match(tied, **on),
            sc.match(pool(5_000, 50_000), **on),
        ):
            print(found.n_sets, found.optimality)
    """
    assert capped(code, gigabytes=1.5, seconds=60).splitlines() == ["20000 proven", "20000 proven", "5000 proven"]


def test_without_the_flow_solver_a_match_that_needs_it_is_refused_and_its_remedy_works(monkeypatch):
    monkeypatch.setitem(sys.modules, "ortools", None)
    table = pd.DataFrame({"z": [1, 1, 0, 0, 0], "x": [30, 60, 58, 45, 31]})
    with pytest.raises(sc.InputError, match="needs the library OR-Tools"):
        sc.match(table, treatment="z", covariates=["x"], full=True)
    assert sc.match(table, treatment="z", covariates=["x"], distance="propensity").n_sets == 2


@pytest.mark.sweep
def test_a_large_assignment_is_the_same_in_a_process_of_its_own(monkeypatch):
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"z": np.arange(90) < 30, "x": rng.normal(size=90), "site": rng.integers(3, size=90)})
    options = {"treatment": "z", "covariates": ["x"], "near_exact": ["site"], "caliper": 1}
    here = sc.match(table, **options)
    monkeypatch.setattr(assignment, "_FEW_DISTANCES", 0)
    pd.testing.assert_frame_equal(sc.match(table, **options).table, here.table)


@pytest.mark.parametrize(("seed", "few"), [(0, 9), (1, 25), (2, 50)])
def test_a_tolerance_is_not_met_by_unbalancing_a_subgroup(seed, few):
    """The large level's treated lie above its controls, and the small level's extreme controls could offset that."""
    rng = np.random.default_rng(seed)
    level, z = np.repeat([0, 0, 1, 1], [60, 100, few, 100]), np.repeat([1, 0, 1, 0], [60, 100, few, 100])
    x = np.where(level, rng.normal(size=len(z)) * (3 - 2 * z), rng.normal(z))
    table = pd.DataFrame({"z": z, "level": level, "x": x})
    matched = sc.match(table, treatment="z", covariates=["x"], exact=["level"], tolerance=0.1).table.dropna()
    # The standardised differences, by pandas.
    spread = table.groupby("z").x.var().mean() ** 0.5
    assert abs(matched.groupby("z").x.mean().diff().iloc[1]) < 0.1 * spread
    within = matched.groupby(["level", "z"]).x.mean().unstack()
    assert ((within[1] - within[0]).abs() < spread / np.sqrt([60, few])).all()


@pytest.mark.parametrize("seed", range(3))
def test_a_tolerance_is_not_met_by_a_few_extreme_controls(seed):
    """Most controls have none of something that all the treated have, and a few have very much."""
    rng, z = np.random.default_rng(seed), np.repeat([1, 0], [50, 200])
    count = np.concatenate([rng.integers(1, 6, 50), rng.choice([0, 1, 2, 3, 4, 40], 200, p=[0.8, *[0.04] * 5])])
    table = pd.DataFrame({"z": z, "count": count, "rank": pd.Series(count).rank()})
    found = sc.match(table, treatment="z", covariates=["count"], tolerance=0.1)
    # The standardised differences, by pandas.
    means = found.table.dropna().groupby("z")[["count", "rank"]].mean()
    sizes = (means.loc[1] - means.loc[0]) / table.groupby("z").var().mean() ** 0.5
    assert sizes.abs().max() < 0.1
    assert sc.Balance.of_match(found, ["count"]).in_ranks.table.after["count"] == pytest.approx(sizes["rank"])
