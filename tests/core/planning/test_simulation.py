"""Simulated studies, against real analyses and the formulas."""

import numpy as np
import pytest
from scipy.stats import logistic, norm, t
from studies import pairs

import sensitivity_core as sc
from sensitivity_core.planning.batches import random_edges
from sensitivity_core.planning.replicates import Batch
from sensitivity_core.planning.tree_replicates import TreeBatch

STATISTICS = [sc.Huber(), sc.Huber(0.5, 1.5), sc.Mean(), sc.Wilcoxon(), sc.UStatistic(), sc.Sign()]


@pytest.mark.parametrize("statistic", STATISTICS, ids=repr)
@pytest.mark.parametrize("scoring", ["within", "pooled"])
def test_the_formulas_agree_with_simulation(statistic, scoring):
    plan = sc.Plan([logistic(1.6, 2), norm(0.3)], [700, 500], idle=1)
    power = sc.Power(plan, statistic, scoring=scoring)
    gamma, tests = 0.8 * power.design_sensitivity("all"), ["submax", "oracle", "all", "single"]
    simulated = sc.Simulation(plan, statistic, gamma, tests, scoring=scoring).run(1500).table.power
    assert power.curve(gamma).iloc[0].to_numpy() == pytest.approx(simulated.to_numpy(), abs=0.045)


@pytest.mark.parametrize(
    ("statistic", "alternative", "other"),
    [(sc.Huber(), "greater", 0), (sc.UStatistic(), "greater", 0), (sc.Huber(), "two-sided", -0.7)],
    ids=repr,
)
def test_each_simulated_study_gets_the_verdict_of_a_real_analysis(statistic, alternative, other):
    gammas = np.linspace(1, 5, 30)
    plan, side = sc.Plan([t(3, 1.5, 2), norm(other)], 100, idle=1), {"alternative": alternative}
    design = sc.Simulation(plan, statistic, gammas, claims=True, **side)._design
    samples = design.draw(12, np.random.default_rng(0))
    batch, trees = Batch(design, samples), TreeBatch(design, sc.TreeRules(), samples).outcomes(["tree", "nested"])
    for row, sample in enumerate(samples):
        study = pairs(sample, g=np.arange(200) // 100, h=np.arange(200) // 50 % 2)
        tree = sc.grow_tree(study, ["g", "h"])
        tests = {
            "single": sc.SensitivityTest(study, statistic, **side),
            "submax": sc.Submax(study, statistic, ["g", "h"], **side),
            "simes": sc.GroupTest(study, statistic, "g", method="simes", **side),
            "tree": sc.GroupTest(study, statistic, tree, **side),
            "nested": sc.NestedTest(study, statistic, tree, **side),
        }
        for name, test in tests.items():
            outcome, curve = trees.get(name) or batch.outcome(name), test.curve(gammas)
            assert outcome.rejected[row].tolist() == (curve.p_value <= 0.05).tolist(), name
        groups = tests["simes"].curve(gammas).rejected
        simes = batch.outcome("simes")
        if other:
            assert np.array_equal(np.mean(groups, axis=1), simes.affected_found[row])
        else:
            assert np.array_equal(groups.T, [simes.affected_found[row], simes.erred[row]])


def simulation():
    plan = sc.Plan([norm(0.8), norm(0)], 200, idle=1)
    return sc.Simulation(plan, sc.Huber(), [1, 3], ["submax", "truncated", "tree"], claims=True, seed=7)


def test_any_number_of_workers_and_a_stop_give_the_same_result():
    def stop(share, step):
        if share:
            raise KeyboardInterrupt

    resumed = simulation()
    with pytest.raises(KeyboardInterrupt):
        resumed.run(450, workers=1, progress=stop)
    assert 0 < resumed.replicates < 450
    whole = simulation().run(450, workers=3)
    assert whole.table.equals(resumed.run(450, workers=2).table) and whole.trees == resumed.trees
    assert whole.table.family_error.max() < 0.08 and whole.table.affected_found.max() == pytest.approx(1)
    assert whole.trees["error_ratio"] < whole.trees["error_ratio_ungrouped"] == pytest.approx(1.16, abs=1e-4)


def small_simulation(**options):
    return sc.Simulation(sc.Plan([norm(0.5), norm(0)], 30), sc.Mean(), [1, 1.5], claims=True, seed=3, **options)


@pytest.mark.parametrize("options", [{}, {"methods": ["single", "tree"], "random_covariates": True}], ids=str)
def test_changing_the_number_of_replicates_on_the_way_changes_nothing(options):
    whole = small_simulation(**options).run(130, workers=1)
    raised = small_simulation(**options).run(37).run(130, workers=2)
    lowered = small_simulation(**options).run(200).first(130)
    for other in (raised, lowered):
        assert other.replicates == 130 and other.table.equals(whole.table) and other.trees == whole.trees


def test_a_run_that_overlaps_another_counts_no_study_twice():
    """A stopped page's thread can still be working when the next click starts another."""
    shared = small_simulation()
    shared.run(250, workers=1, progress=lambda share, step: shared.run(130))
    assert shared.replicates == 250 and shared.table.equals(small_simulation().run(250).table)


def test_two_sided_errors_count_both_directions():
    """With no effect, each side errs at α/2. The tolerance is three standard errors."""
    plan, methods = sc.Plan([norm(0), norm(0)], 100), ["single", "submax", "bonferroni"]
    table = sc.Simulation(plan, sc.Mean(), 1, methods, alternative="two-sided", claims=True).run(5000).table
    assert [*table.power, *table.family_error.iloc[1:]] == pytest.approx([0.05] * 5, abs=0.0093)
    formula = sc.Power(plan, sc.Mean(), alternative="two-sided").curve(1)
    assert formula.iloc[0].tolist() == pytest.approx([0.05] * 4, abs=0.002)


def test_two_sided_power_agrees_with_simulation_when_effects_are_opposite():
    plan, tests = sc.Plan([norm(0.4), norm(-0.42)], 300), ["submax", "oracle", "single"]
    power = sc.Power(plan, sc.Wilcoxon(), alternative="two-sided")
    simulated = sc.Simulation(plan, sc.Wilcoxon(), 1.9, tests, alternative="two-sided").run(2000).table.power
    assert power.curve(1.9)[tests].iloc[0].tolist() == pytest.approx(simulated.tolist(), abs=0.035)
    assert power.design_sensitivity() == pytest.approx(sc.design_sensitivity(sc.Wilcoxon(), [norm(0.42)]))


def test_random_covariates_vary_the_groups_sizes_and_leave_none_empty():
    """A group's size is binomial, with variance 400 × ¼ × ¾."""
    rng = np.random.default_rng(0)
    sizes = [random_edges(np.array([0, 100, 400]), rng)[1] for _ in range(2000)]
    assert (np.mean(sizes), np.var(sizes)) == pytest.approx((100, 75), rel=0.1)
    assert np.diff(random_edges(np.arange(9), rng)).tolist() == [1] * 8


def test_cell_scores_make_a_one_leaf_tree_the_comparison_of_everyone():
    """As in Lee's Table 6, where CART and the combined test nearly agree if nothing modifies the effect."""
    rules = sc.TreeRules(cp=1, ranks=False, cell_scores=True)
    plan = sc.Plan([norm(0.5)], 64, idle=3)
    power = sc.Simulation(plan, sc.Wilcoxon(), [1.5, 2], ["tree", "all", "single"], tree=rules).run(100).table.power
    assert power["tree"].tolist() == power["all"].tolist() != power["single"].tolist()


@pytest.mark.sweep
def test_a_local_dask_cluster_gives_the_same_result():
    from distributed import Client, LocalCluster

    options = {"n_workers": 2, "processes": False, "protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": None}
    with (
        LocalCluster(
            **options, worker_dashboard_address="127.0.0.1:0", scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}
        ) as cluster,
        Client(cluster) as client,
    ):
        assert simulation().run(250, cluster=client).table.equals(simulation().run(250).table)
        assert sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) >= 1


def test_a_simulation_needs_a_method():
    with pytest.raises(sc.InputError, match="Choose at least one"):
        sc.Simulation(sc.Plan([norm(1)]), sc.Huber(), 2, [])
