"""The combined distance in the app, and the balance that means hide."""

import json

import pytest
from null_cohorts import NAMES, cohort, made_elsewhere, made_here, pool

from sensitivity_app.findings import cautions
from sensitivity_app.findings.hidden_imbalance import PropensityImbalance
from sensitivity_app.report import manuscript
from sensitivity_app.report.html import html_report
from sensitivity_app.report.results import json_report
from sensitivity_app.report.script import script
from sensitivity_app.topics.match import charts, remedies
from sensitivity_app.topics.match.balance import LOGIT_ROW, BalanceView
from sensitivity_app.views.match_phrases import TOO_LARGE
from sensitivity_app.workspace import distances, saving
from sensitivity_core.matching import size


def raised(analysis):
    return {caution.kind: caution for caution in cautions.of_design(analysis)}


def test_methods_describes_and_cites_the_combined_distance():
    study = made_here(cohort(300))
    text = manuscript.plain_text(study)
    assert "plus a penalty of 1,000" in text and "(after Rosenbaum and Rubin 1985)" in text
    assert "The American Statistician 39, 33–38" in text and 'distance="combined"' in script(study)
    assert distances.of_re_pairing(study.settings.match) == "combined"


def test_a_table_too_large_is_matched_on_the_score_and_every_output_says_so(monkeypatch):
    for module in (distances, size):
        monkeypatch.setattr(module, "MOST_FORMED", 20)
    study = made_here(cohort(300))
    assert study.table.equals(made_here(cohort(300), distance="propensity").table)
    monkeypatch.undo()
    study = saving.reopen(saving.save(study)).analysis
    assert TOO_LARGE in html_report(study) and TOO_LARGE in script(study).replace("\n#", "")
    assert 'distance="propensity"' in script(study)
    text = manuscript.plain_text(study)
    assert "The sample was too large" in text and "plus a penalty" not in text


@pytest.mark.parametrize("make", [made_here, made_elsewhere])
def test_a_u_shaped_confounder_is_weighty_and_reaches_the_table_plot_json_and_paper(make):
    study = make(cohort(u_shaped=True), distance="propensity")
    matched = study.table.dropna(subset="set_id")
    # By hand, with pandas.
    ratio = matched.age[matched.z == 1].var() / matched.age[matched.z == 0].var()
    caution = raised(study)["unequal-variances"]
    assert caution.weight == "weighty" and caution.ratios == {"age": pytest.approx(ratio)} and ratio > 1.8
    view = BalanceView.of(study)
    rows = view.means().rows
    assert rows[0][-1] == f"{ratio:.2f}" and rows[-1][0] == LOGIT_ROW
    after = charts.love_plot(view).data[-1]
    assert {row: text for row, text in zip(after.y, after.text, strict=True) if text} == {
        "age": f" variance ratio {ratio:.2f}"
    }
    results = json.loads(json_report(study))["results"]
    assert results["variance_ratios"][0]["after"] == pytest.approx(ratio)
    assert f"{results['propensity_logit_difference']['after']:.3f}" == rows[-1][-2]
    assert f"The variance ratio furthest from 1 was {ratio:.2f}, for age." in manuscript.plain_text(study)


def test_the_remedy_for_a_u_shaped_confounder_removes_the_caution():
    people = pool(cohort(u_shaped=True), distance="propensity")
    match = people.as_matched().match
    assert "The variance ratio is far from 1 for age" in remedies.complaint(people, match)
    remedy = remedies.search(people, match)[0]
    assert remedy.works
    assert "unequal-variances" not in raised(people.changing("match", remedy.way.options).as_matched())


def test_a_moderate_difference_is_weighty_only_without_adjustment():
    assert [PropensityImbalance(smd, "adjusted", False).weight for smd in (0.2, 0.3)] == ["minor", "weighty"]
    study = made_here(cohort(4000), distance="mahalanobis", controls=4)
    assert "The test adjusts" in raised(study)["propensity-imbalance"].remedy
    unadjusted = raised(study.changing("test.adjust", False))["propensity-imbalance"]
    assert unadjusted.weight == "weighty" and unadjusted.remedy.startswith("Turn on adjustment")


def test_methods_gives_no_caliper_that_a_constant_score_made_idle():
    table = cohort(40).assign(z=[0, 1] * 20)
    table[list(NAMES)] = table[list(NAMES)].iloc[table.index // 2].to_numpy()
    study = made_here(table, caliper=0.2)
    for analysis in (study, saving.reopen(saving.save(study)).analysis):
        text = manuscript.plain_text(analysis)
        assert "the same propensity score" in text and "The caliper was" not in text


@pytest.mark.parametrize("saved_as", [2, 3])
def test_a_saved_match_keeps_its_facts(saved_as, monkeypatch):
    table = cohort(400)
    table = table.assign(site=(table.index % 3).where(table.index != table.z.idxmax(), 3), ward=table.index % 2)
    if saved_as == 2:
        monkeypatch.setattr(saving, "FORMAT", 2)
    for options in ({"fine_balance": ("ward",)}, {"balance_within": 0.1}):
        study = made_here(table.assign(age=table.age + table.z), exact=("site",), **options)
        match, again = study.match, saving.reopen(saving.save(study)).analysis.match
        assert match.losses.without_counterpart == 1 and "site" in match.propensity_model.included
        assert match.fine_balance or match.losses.for_balance
        for fact in ("propensity_model", "fine_balance", "losses"):
            assert getattr(again, fact) == getattr(match, fact)
