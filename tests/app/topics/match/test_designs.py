"""The kinds of optimal match and the remedy for poor balance, from the page to the manuscript and the script."""

import dataclasses

import numpy as np
import pandas as pd
import pytest
from driver import checked, choose, click, current, open_page, own, text_of
from msgspec.structs import replace

from sensitivity_app.findings import cautions, description_calls
from sensitivity_app.report.manuscript import design, references
from sensitivity_app.report.results import results
from sensitivity_app.report.script import script
from sensitivity_app.topics.match import remedies
from sensitivity_app.views import match_phrases
from sensitivity_app.workspace import matching, saving
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_app.workspace.intake import Intake
from sensitivity_app.workspace.settings import Columns, MatchOptions, Settings
from sensitivity_core.data.steps import KeepRows


def people(shift=1.0, treated=40, size=240):
    """Treatment came into use late, and the other covariates hide that from the distance."""
    rng = np.random.default_rng(0)
    z = np.arange(size) < treated
    table = pd.DataFrame(rng.normal(size=(size, 4)), columns=["a", "b", "c", "y"])
    return table.assign(z=1 * z, year=rng.normal(shift * z), site=rng.choice(["north", "south", "west"], size))


def pool_of(table, **options):
    match = MatchOptions(covariates=("a", "b", "c", "year"), **options)
    settings = Settings(title="own", columns=Columns(treatment="z", outcome="y"), match=match)
    return Analysis(table, settings).changing("source.first.name", "people.csv")


def searched(pool):
    match = pool.run(matching.match_call(pool.settings))
    return match, remedies.search(pool, match)


@pytest.mark.parametrize(
    ("options", "phrases"),
    [
        ({"distance": "propensity", "caliper": 0.2}, ["absolute difference in the logit", "The caliper was 0.2"]),
        ({"sets": "full", "controls": 3}, ["full matching (Rosenbaum 1991)", "weighted to stand for"]),
        (
            {"sets": "full", "max_partners": 6},
            ["to more than 6 of the other group", "1 treated person with 6 controls"],
        ),
        ({"distance": "propensity", "exact": ("site",)}, ["and on the categories of site"]),
        ({"sets": "variable"}, ["(Ming and Rosenbaum 2000)", "obtained 1 to 4 (mean 2.00)"]),
        ({"fine_balance": ("site",)}, ["(Yang et al. 2012)", "It was achieved: each category had the same share"]),
        ({"balance_within": 0.1}, ["every standardised difference was below 0.1", "for those chosen"]),
    ],
)
def test_each_design_is_told_in_methods_and_survives_saving(options, phrases):
    matched = pool_of(people(), **options).as_matched()
    reopened = saving.reopen(saving.save(matched)).analysis
    text = " ".join(design.matching(reopened))
    assert all(phrase in text for phrase in [*phrases, "was proven optimal"]), text
    assert references.cited_in(text) and reopened.match.optimality == matched.match.optimality


@pytest.mark.sweep
@pytest.mark.parametrize("options", [{"sets": "full", "distance": "propensity"}, {"balance_within": 0.1}])
def test_the_script_makes_the_same_match_and_the_json_says_how_good_it_is(options, tmp_path, monkeypatch, capsys):
    table = people().round(4)
    matched = pool_of(table, **options).as_matched()
    table.to_csv(tmp_path / "people.csv", index=False)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.argv", ["script.py"])
    names = {}
    exec(script(matched), names)
    assert names["match"].table.set_id.equals(matched.table.set_id)
    assert results(matched)[0]["match_optimality"][1] == matched.match.optimality
    assert f"Match optimality\n{matched.match.optimality}" in capsys.readouterr().out


def test_a_bound_on_the_excess_is_rounded_up():
    match = dataclasses.replace(pool_of(people()).as_matched().match, optimality="candidates", excess=0.00121)
    assert "not proven" in (text := match_phrases.optimality(match, MatchOptions())) and "at most 0.13% above" in text


def test_the_remedy_costs_what_it_says_and_is_blind_to_the_outcome():
    table = people(shift=2, size=140)
    pool = pool_of(table)
    match, found = searched(pool)
    remedy = next(remedy for remedy in found if remedy.way.options.balance_within)
    mended = pool.changing("match", remedy.way.options).as_matched().table.dropna(subset="set_id")
    # By hand, in the standard deviations before matching.
    names = ["a", "b", "c", "year"]
    sizes = mended.groupby("z")[names].mean().diff().loc[1].abs() / table.groupby("z")[names].var().mean() ** 0.5
    assert sizes.max() == pytest.approx(remedy.largest) and remedy.largest < 0.1 and mended.z.sum() < 40
    text = remedies.offer(remedy, pool.settings.match, match)
    assert f"Cost: {40 - mended.z.sum()} treated people" in text and "changes whom the result is about" in text
    assert searched(pool_of(table.drop(columns="y")))[1] == found


def test_no_remedy_is_offered_where_the_arms_do_not_overlap():
    _, found = searched(pool_of(people(shift=12, size=100)))
    assert not any(remedy.works for remedy in found)
    assert "The best that was tried left a difference of" in remedies.failure(found)


@pytest.mark.sweep
def test_one_click_mends_the_balance():
    app = open_page("match")
    app.session_state["pool"] = Intake.to_match(pool_of(people()))
    text = text_of(checked(app.run()))
    assert "more than the usual 0.1 on year" in text and "Cost: no treated person" in text
    leading = [button.label for button in app.button if button.proto.type == "primary"]
    assert leading == ["Rematch for balance, with 1 control each"]
    text = text_of(click(app, "Rematch for balance"))
    assert "more than the usual" not in text and "chosen for balance" in text
    assert "The match has" in text_of(choose(app, "Controls in each set", "full"))
    assert current(click(app, "Use this match")).study.n_subjects == 240


def test_rows_filtered_out_before_a_match_keep_their_arms():
    table = people()
    pool = pool_of(table).changing("steps", (KeepRows("a", low=-1),))
    pool = pool.changing("columns", replace(pool.settings.columns, kept_by="site", kept_value="north"))
    matched = saving.reopen(saving.save(pool.as_matched())).analysis
    gone = [table[table.a < -1], table[(table.a >= -1) & (table.site != "north")]]
    expected = [[rows.z.sum(), (1 - rows.z).sum(), 0] for rows in (table, *gone)]
    for analysis in (matched, matched.as_pool().changing("match.caliper", 0.5).as_matched()):
        flow = analysis.run(description_calls.flow(analysis))
        assert flow.loc["file", ["treated", "control", "unknown"]].to_numpy().tolist() == expected


def test_strata_with_no_named_covariate_say_that_balance_was_not_checked():
    table = people(shift=0, treated=25, size=60).drop(columns=["a", "b", "c"]).rename(columns={"site": "set"})
    analysis = own(table.rename(columns={"year": "age"})).changing("columns.strata", True)
    (caution,) = cautions.of_design(analysis)
    assert caution.weight == "weighty" and "Balance was not checked" in caution.text and "age (0." in caution.text
    assert "unchecked-balance" not in {
        c.kind for c in cautions.of_design(analysis.changing("subgroups.compared", ("age",)))
    }
