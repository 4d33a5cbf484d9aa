"""What is said of a match must be true of the sets, the columns and the estimate that are used."""

import json

import numpy as np
import pandas as pd
import pytest
from driver import own

from sensitivity_app.findings import cautions, re_pairing
from sensitivity_app.report.manuscript import design, participants
from sensitivity_app.report.results import json_report
from sensitivity_app.topics.match import remedies, sections, words
from sensitivity_app.topics.match.balance import BalanceView
from sensitivity_app.workspace import matching
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_app.workspace.settings import Columns, MatchOptions, Settings


def pool_of(table, covariates=("x",), **options):
    match = MatchOptions(covariates=covariates, **options)
    settings = Settings(title="own", columns=Columns(treatment="z", outcome="y"), match=match)
    return Analysis(table, matching.resolved(table, settings))


def people(size=300, slope=0.7, base=-1.3, seed=1):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(rng.normal(size=(size, 3)), columns=["x", "w", "y"])
    z = 1 * (rng.random(size) < 1 / (1 + np.exp(-base - slope * table.x)))
    return table.assign(z=z, hospital=rng.integers(1, 26, size), sex=rng.choice(["f", "m"], size))


def poor_overlap():
    """No treated person is like the many controls with a low x, who all join one set."""
    table = people(400, slope=0, base=-2)
    return table.assign(x=np.where((table.z == 0) & (table.index < 150), table.x - 4, table.x))


def size_weighted(table):
    """By hand: the sets' differences, averaged by their sizes, in pooled standard deviations."""
    means = table.groupby(["set_id", "z"]).x.mean().unstack()
    difference = np.average(means[1] - means[0], weights=table.groupby("set_id").size())
    return difference / table.groupby("z").x.var().mean() ** 0.5


def kinds(found):
    return {caution.kind: caution.weight for caution in found}


def test_uneven_sets_are_checked_under_the_weights_of_the_measure_on_show():
    pool = pool_of(poor_overlap(), sets="full", distance="propensity")
    matched = pool.as_matched()
    view, expected = BalanceView.of(matched), size_weighted(matched.table)
    assert abs(view.everyone.table.after["x"]) < 0.1 and expected > 0.25
    assert f"by its size, it is {expected:.2f} (x)" in view.finding() and view.means().rows[0][-2] == f"{expected:.3f}"
    assert remedies.differences(pool, matched.match)["x"] == pytest.approx(expected)
    elsewhere = own(matched.table[["set_id", "z", "y", "x"]].rename(columns={"set_id": "set"}))
    for study in (matched, elsewhere, elsewhere.changing("subgroups.compared", ("x",))):
        assert "poor-balance-by-size" not in kinds(cautions.of_design(study))
        assert (
            kinds(cautions.of_design(study.changing("effect.measure", "average")))["poor-balance-by-size"] == "weighty"
        )


@pytest.mark.parametrize("made_here", [True, False])
def test_results_quotes_the_balance_by_size_of_the_people_analysed(made_here):
    table = poor_overlap().assign(y=lambda t: t.y.mask(t.index % 9 == 0))
    study = pool_of(table, sets="full", distance="propensity").as_matched()
    kept = study.table.iloc[study.study.source_rows]
    expected = size_weighted(kept)
    if made_here:
        # By hand: Table 1 of a match made here is in the standard deviations of everyone.
        expected *= (kept.groupby("z").x.var().mean() / table.groupby("z").x.var().mean()) ** 0.5
    else:
        study = own(study.table[["set_id", "z", "y", "x"]].rename(columns={"set_id": "set"}))
    assert "by its size" not in " ".join(participants.sentences(study))
    average = study.changing("effect.measure", "average")
    assert f"after matching was {expected:.3f}, for x." in " ".join(participants.sentences(average))
    (row,) = json.loads(json_report(average))["results"]["balance_by_size"]
    assert row["after"] == pytest.approx(expected)


def test_even_sets_have_no_second_balance_in_the_results():
    matched = pool_of(people(), controls=2).as_matched().changing("effect.measure", "average")
    assert "by its size" not in " ".join(participants.sentences(matched))
    assert "balance_by_size" not in sections.TOPIC.results(matched)


def test_a_match_on_trial_is_cautioned_where_a_risk_difference_will_lead():
    pool = pool_of(poor_overlap().assign(y=lambda t: 1 * (t.y > 0)), sets="full", distance="propensity")
    match = pool.run(matching.match_call(pool.settings))
    (caution,) = cautions.of_match(Analysis(pool.table, pool.settings, match=match), match)
    assert caution.weight == "weighty" and "risk difference" in caution.text


def test_pairs_have_one_weighting_and_the_largest_difference_before_is_named():
    table = people()
    view = BalanceView.of(pool_of(table.assign(w=table.w + 3 * table.z * (table.index < 40)), ("x", "w")).as_matched())
    before = view.everyone.table.before.abs()
    assert "size" not in view.finding() and f"largest was {before.max():.2f} ({before.idxmax()})." in view.finding()


def test_a_remedy_says_whom_it_regains():
    pool = pool_of(people(), caliper=0.01)
    match = pool.run(matching.match_call(pool.settings))
    remedy = remedies.Remedy(remedies.Way("", "", MatchOptions()), match.n_sets + 7, 50, 0.05)
    assert "regains 7 treated people" in remedies.offer(remedy, pool.settings.match, match)


def test_fine_balance_takes_codes_value_by_value():
    matched = pool_of(people(500, base=-2.5), fine_balance=("hospital",)).as_matched()
    kept = matched.table.dropna(subset="set_id")
    counts = pd.crosstab(kept.hospital, kept.z)
    assert counts[0].equals(counts[1]) and not words.ranges(matched.settings.match)
    assert matched.recipe.cuts("hospital")


@pytest.mark.parametrize("as_text", [False, True])
def test_balance_is_shown_beside_a_finely_balanced_column_of_many_levels(as_text):
    table = people().assign(hospital=lambda t: t.index % 120)
    table = table.assign(hospital="h" + table.hospital.astype(str)) if as_text else table
    view = BalanceView.of(pool_of(table, fine_balance=("hospital",)).as_matched())
    assert not view.subgroups and "x" in view.everyone.table.index


@pytest.mark.parametrize(("role", "name"), [("exact", "hospital"), ("near_exact", "hospital"), ("fine_balance", "w")])
def test_a_cut_is_said_aloud(role, name):
    (note,) = words.ranges(pool_of(people(), **{role: (name,)}).settings.match)
    assert "only on its 2 ranges" in note and f'"Cut {name} at"' in note


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"caliper": 0.2}, {"re-pairing-beyond-caliper": "weighty"}),
        ({"balance_within": 0.1}, {"re-pairing-balance": "minor"}),
    ],
)
def test_re_paired_pairs_are_not_called_optimal(options, expected):
    table = people(800).assign(y=lambda t: t.y + 6 * t.z * (t.sex == "f"))
    # On one covariate's ranks many matches tie, and re-pairing is refused for some of them.
    matched = pool_of(table, ("x", "w"), **options).as_matched().changing("subgroups.modifiers", ("sex",))
    again = matched.changing("tree.re_pair", True)
    assert kinds(re_pairing.cautions(again)) == expected and not re_pairing.cautions(matched)
    on_page = "".join(block.html() for block in sections.FINDING.blocks(again))
    assert all("does not hold for the pairs analysed" in text for text in (on_page, " ".join(design.matching(again))))
    assert set(sections.TOPIC.results(again)) - {"propensity_logit_difference", "variance_ratios"} == {
        "original_match_optimality",
        "original_match_excess",
    }


def test_methods_says_when_a_ridge_was_used():
    table = people()
    table.loc[table.index[table.z == 0][0], "x"] = -100
    for distance, is_said in (("mahalanobis", True), ("propensity", False)):
        matched = pool_of(table, caliper=0.2, distance=distance).as_matched()
        assert ("ridge" in " ".join(design.matching(matched))) == is_said
