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
from sensitivity_app.topics.match.balance import BalanceView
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
    assert rows[0][-1] == f"{ratio:.2f}" and "logit" in rows[-1][0]
    after = charts.love_plot(view).data[-1]
    assert {row: text for row, text in zip(after.y, after.text, strict=True) if text} == {
        "age": f" variance ratio {ratio:.2f}"
    }
    results = json.loads(json_report(study))["results"]
    assert results["variance_ratios"][0]["after"] == pytest.approx(ratio)
    logit = results["propensity_logit_difference"]["after"]
    assert rows[-1][-2] == (f"{logit:.3f}" if logit else "within chance")
    assert f"The variance ratio furthest from 1 was {ratio:.2f}, for age." in manuscript.plain_text(study)


def test_a_logit_difference_that_is_net_of_chance_is_never_given_as_observed():
    # The arms hold the same covariates, but for a little noise in age.
    table = cohort(200).assign(z=[1] * 100 + [0] * 100)
    table.loc[100:, list(NAMES)] = table.loc[:99, list(NAMES)].to_numpy()
    table["age"] += 0.1 * table.y
    close = made_elsewhere(table, covariates=("sbp",))
    view, paper = BalanceView.of(close), manuscript.plain_text(close)
    assert view.shown.logit_difference.after == 0
    assert "no larger than expected by chance" in paper and "score was 0.000" not in paper
    row = view.means().rows[-1]
    assert "net of chance" in row[0] and "within chance" in row and row[0] in charts.love_plot(view).data[-1].y
    apart = made_elsewhere(cohort(600), covariates=("sbp",))
    assert "Net of the part expected by chance, the absolute" in manuscript.plain_text(apart)
    assert "after taking away what chance would give" in raised(apart)["propensity-imbalance"].text
    assert "et of" not in manuscript.findings(made_here(cohort(600)))


def test_a_difference_in_ranks_is_named_beside_those_in_means():
    table = cohort(600)
    # One extreme value hides the difference in the mean of age. Every control is used, so nothing is balanced.
    table = table.groupby("z").head(80).reset_index(drop=True)
    table["bmi"] += table.z
    table.loc[table.z.idxmin(), "age"] = 60
    people = pool(table)
    means, ranks = remedies.complaint(people, people.as_matched().match).split("They also differ in the ranks of")
    assert "bmi" in means and "age" not in means and "age (" in ranks.partition(". ")[0]


def test_limitations_gives_each_imbalance_and_their_consequence_once():
    table = cohort(u_shaped=True)
    study = made_elsewhere(table.assign(bmi=table.bmi + table.z), covariates=("sbp",))
    assert {"poor-balance", "propensity-imbalance", "unequal-variances"} <= set(raised(study))
    text = " ".join(manuscript.limitations.paragraphs(study))
    assert text.count("been confounded") == 1
    assert all(0 < text.index(cause) < text.index("been confounded") for cause in ("exceeded", "logit", "variances"))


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
