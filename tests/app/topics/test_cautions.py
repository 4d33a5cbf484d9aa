"""Whatever qualifies a finding stands beside it, and nothing is claimed that the data do not support."""

import json

import numpy as np
import pandas as pd
import pytest
from driver import open_page, text_of
from studies import long_table

import sensitivity_core as sc
from sensitivity_app.display.blocks import Cautions
from sensitivity_app.findings import cautions
from sensitivity_app.outcomes.kinds import outcome_of
from sensitivity_app.report import contents, manuscript
from sensitivity_app.report.html import html_report
from sensitivity_app.report.results import json_report, plain
from sensitivity_app.report.script import script
from sensitivity_app.topics.effects import charts as effects
from sensitivity_app.topics.effects import counts as attribution_text
from sensitivity_app.topics.effects import disagreement
from sensitivity_app.topics.effects import estimates as effect_text
from sensitivity_app.topics.sensitivity import sentences
from sensitivity_app.topics.sensitivity import tables as bias_tables
from sensitivity_app.topics.sensitivity.views.amplification import amplification
from sensitivity_app.views.gamma_slider import control
from sensitivity_app.views.gamma_table import over_gamma
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_app.workspace.settings import Columns, Settings, changed
from sensitivity_core.cautions import TreeEstimates


def own(table, **choices):
    settings = Settings(title="own", columns=Columns(set_id="set", treatment="z", outcome="y"))
    for path, value in choices.items():
        settings = changed(settings, path.replace("__", "."), value)
    return Analysis(table, settings)


def kinds(analysis):
    return {caution.kind: caution for caution in cautions.gather(analysis)}


def unbalanced():
    """The treated are older by exactly one standard deviation. An ID and a weight differ by arm too."""
    table = long_table(0, sets=60)
    age = table.set % 7 + table.z * np.std(np.arange(60) % 7, ddof=1)
    weights = np.where(table.z, 1, table.set / 100)
    return table.assign(age=age, number=table.set + 1000 * table.z, weights=weights)


def test_poor_balance_stands_beside_the_finding_everywhere():
    analysis = own(unbalanced(), subgroups__compared=("age",))
    caution = kinds(analysis)["poor-balance"]
    assert "age (1.00)" in caution.text
    for page in ("data", "match", "effect-size", "report"):
        assert text_of(open_page(page, analysis)).count(caution.text) == 1, page
    app = open_page("sensitivity", analysis)
    assert caution.text in text_of(app)
    app.session_state["slide"] = 9
    assert caution.text in text_of(app.run()) and "The conclusion" in text_of(app)
    assert caution.text in html_report(analysis)
    assert "between the groups exceeded 0.25 for age (1.00)" in manuscript.findings(analysis)
    assert "# Caution: Balance is poor" in script(analysis)
    assert json.loads(json_report(analysis))["cautions"] == [{**plain(caution), "about": {"part": "study", "name": ""}}]


def test_unnamed_columns_are_screened_until_the_covariates_are_named():
    text = kinds(own(unbalanced()))["unnamed-imbalance"].text
    assert "on age (1.00)." in text and "measured later may be an effect" in text
    assert not kinds(own(unbalanced(), subgroups__compared=("sex",)))


def test_a_caliper_that_loses_people_and_controls_is_reported():
    pool = Analysis.of_example("nhefs-unmatched").as_pool()
    analysis = pool.changing("match.controls", 4).changing("match.caliper", 0.01).as_matched()
    controls = analysis.study.sizes - 1
    assert f"Of 403 treated participants, {403 - len(controls)} (" in manuscript.findings(analysis)
    methods = manuscript.methods(analysis)
    assert f"1 to 4 controls each (mean {controls.mean():.2f})" in methods and "1:4" not in methods


def test_a_missing_outcome_in_a_wide_table_counts_as_a_loss():
    table = pd.DataFrame({"t": np.arange(20.0), "c": [np.nan] * 5 + [3.5] * 15})
    analysis = Analysis(table, Settings(columns=Columns(layout="wide", outcome="t", controls=("c",))))
    assert "Of 20 treated people, 5 (25.0%)" in kinds(analysis)["treated-lost"].text


def test_a_subgroup_that_falls_against_an_overall_rise_says_so():
    table = long_table(1, sets=240, effect=0).assign(g=lambda t: np.where(t.set < 200, "a", "b"))
    analysis = own(table.assign(y=table.y + table.z * table.g.map({"a": 1, "b": -3})), subgroups__modifiers=("g",))
    assert "show higher y" in sentences.finding(analysis)
    text = sentences.subgroup_finding(analysis)
    assert "firmest for “g = b”: lower y" in text and "“g = a”: higher y" in text
    assert [cell[0] for cell in over_gamma(analysis).rows[1][1:4]] == ["↑", "↑", "↓"]


def test_a_handful_of_informative_pairs_gives_no_design_sensitivity():
    few, many = (Analysis.of_counts().changing("columns.counts", (50, n, n // 6, 500)) for n in (12, 60))
    assert bias_tables.thresholds(few).rows[0][2] != "–" and bias_tables.thresholds(few).rows[0][3] == "–"
    # For pairs it is the ratio of the discordant counts.
    assert bias_tables.thresholds(many).rows[0][3] == "6.00"


def test_a_gap_between_normal_and_exact_is_not_blamed_on_a_scale():
    table = long_table(0, sizes=(11,))
    has_event = np.where(table.z, table.set < 2, table.set.isin([2, 3]) & (table.index % 11 == 1))
    analysis = own(table.assign(y=1 * has_event), subgroups__modifiers=("sex",), test__tails="normal")
    text = sentences.subgroup_paragraph(analysis)
    assert "that one is exact" in text and "scale" not in text


def test_an_exact_test_prints_no_constant_that_does_not_decide():
    table = over_gamma(Analysis.of_example("cadmium").changing("test.tails", "normal"))
    assert "Critical constant" not in table.header and "exact p-value decides" in table.footnote


def test_a_survival_test_and_hazard_ratio_that_disagree_are_explained():
    """The treated win 24 pairs by a long way and lose 16 narrowly."""
    control = np.r_[np.arange(1, 25), np.arange(50, 66) + 0.5]
    treated = np.r_[np.arange(101, 125), np.arange(50, 66)]
    table = long_table(0).assign(y=np.ravel([treated, control], order="F"), died=1)
    analysis = own(table, columns__event="died")
    (line,) = disagreement.lines(analysis)
    assert "finds longer survival" in line and "includes 1" in line and "only who had the event first" in line
    assert "found longer survival, yet the interval included 1: the test used the ranks" in manuscript.findings(
        analysis
    )
    assert line in text_of(open_page("effect-size", analysis))


def test_a_trees_leaves_are_descriptive_wherever_they_appear():
    table = long_table(2, sets=120, effect=0)
    table["y"] += 3 * table.z * (table.sex == "f")
    choices = {
        "effect__simultaneous": True,
        "effect__displacement": True,
        "effect__size": 9.0,
        "effect__shown": "sex = f",
    }
    analysis = own(table, subgroups__modifiers=("sex",), joint__method="groups", joint__unions=True, **choices)
    for shown in (
        effect_text.estimates(analysis),
        attribution_text.bounds(analysis, outcome_of(analysis).count(analysis)),
        *effect_text.stated_tests(analysis),
    ):
        assert [row[0] for row in shown.rows] == ["All", "sex = f (descriptive)", "sex = m (descriptive)"]
        assert "at once" not in shown.footnote and "*" not in "".join(shown.rows[1])
    forest, bands = effects.forest(analysis), effects.bands(analysis)
    assert "descriptive" in forest.layout.title.text and " of 3" not in forest.layout.title.text
    assert all("Descriptive interval" in str([trace.name for trace in chart.data]) for chart in (forest, bands))
    paper = manuscript.methods(analysis) + manuscript.findings(analysis)
    assert "descriptive" in paper and "simultaneous" not in paper
    exported = json.loads(json_report(analysis))
    assert exported["descriptive"] == ["sex = f", "sex = m"]
    assert "unions" in exported["results"] and any("unions" in shown.title for shown in contents.tables(analysis))
    planned = analysis.changing("tree.planning", True).changing("tree.share", 0.4)
    assert "hold for all 3 comparisons at once" in effect_text.estimates(planned).footnote


@pytest.mark.parametrize(
    ("example", "estimator", "method"),
    [("cadmium", sc.EffectSize, "inverted"), ("home-birth", sc.AttributableEffect, "Attributable")],
)
def test_an_estimate_that_cannot_be_had_is_never_dropped_silently(example, estimator, method, monkeypatch):
    def refuse(*_):
        raise sc.InputError("This is the reason.")

    monkeypatch.setattr(estimator, "curve", refuse)
    analysis = Analysis.of_example(example).changing("effect.measure", "attributable")
    assert "could not be estimated. [Author: say why. This is the reason.]" in manuscript.plain_text(analysis)
    assert method not in manuscript.methods(analysis)
    assert all("This is the reason." in output(analysis) for output in (script, json_report, html_report))


def test_poor_balance_within_a_subgroup_qualifies_its_finding():
    table = long_table(1, sets=200, effect=0)
    # The treated are ten years older among men, and ten years younger among women.
    age = 50 + table.set % 17 + np.where(table.sex == "m", 10, -10) * table.z
    analysis = own(
        table.assign(age=age, y=table.y + age / 10), subgroups__modifiers=("sex",), subgroups__compared=("age",)
    )
    assert "poor-balance" not in kinds(analysis)
    assert "“sex = m”, for age" in kinds(analysis)["poor-subgroup-balance"].text
    assert "for age" in kinds(analysis.changing("subgroups.compared", ()))["poor-subgroup-balance"].text


def test_a_claim_on_a_few_larger_sets_is_cautioned_and_has_no_design_sensitivity():
    table = long_table(2, sets=14, sizes=(4,), effect=4)
    analysis = own(table, subgroups__modifiers=("sex",))
    assert '"sex = f" and "sex = m"' in kinds(analysis)["few-sets"].text
    assert {row["design_sensitivity"] for row in json.loads(json_report(analysis))["results"]["comparisons"]} == {None}
    assert "few-sets" not in kinds(own(long_table(2, sets=14, effect=4), subgroups__modifiers=("sex",)))


def test_the_explorer_explains_gamma_for_the_claim_that_it_shows():
    table = long_table(3, sets=240, effect=0)
    table["y"] += table.z * np.where(table.set < 60, -3, 1.4)
    analysis = own(table.assign(g=table.set < 60), subgroups__modifiers=("g",), gamma=5.0)
    assert analysis.single.at(1).direction == "greater"
    assert "(lower y)" in control(analysis).at(5.0)["reading:text"]
    assert "the lower outcome" in amplification(analysis).at(5.0)["meaning:text"]


@pytest.mark.parametrize("second", ["Γ = 1 assumes none.", "“A” differs.", "12 are lost.", "That matters."])
def test_a_brief_caution_folds_all_but_its_first_sentence(second):
    class Worded(TreeEstimates):
        def cause(self):
            return f"Balance is poor (0.61). {second}"

    markup = Cautions([Worded()], brief=True).html()
    assert "(0.61).</summary>" in markup
