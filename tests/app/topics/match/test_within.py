"""Balance within subgroups, and matching again. Expected differences are worked out by pandas."""

import numpy as np
import pandas as pd
from driver import checked, click, current, open_page, text_of

from sensitivity_app.report.manuscript import design
from sensitivity_app.topics.match import cautions, remedies
from sensitivity_app.topics.match.balance import BalanceView
from sensitivity_app.topics.subgroups.changes import after_viewing
from sensitivity_app.workspace import looking, matching
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_app.workspace.intake import Intake
from sensitivity_app.workspace.settings import Columns, MatchOptions, Settings


def opposed():
    """The treated are older among men and younger among women, so the arms are alike overall. One arm is unknown."""
    rng = np.random.default_rng(0)
    men = pd.DataFrame({"z": np.repeat([1.0, 0], [70, 80]), "sex": "m"})
    men["x"] = rng.normal(men.z)
    table = pd.concat([men.head(1).assign(z=np.nan), men, men.assign(sex="f", x=-men.x)], ignore_index=True)
    table = table.assign(y=table.x + rng.normal(size=len(table)), smoker=np.arange(len(table)) % 2)
    match = MatchOptions(covariates=("x",), exact=("sex",))
    settings = Settings(title="own", columns=Columns(treatment="z", outcome="y"), match=match)
    return Analysis(table, settings).changing("source.first.name", "people.csv")


def among_men(analysis):
    table = analysis.match.table
    means = table[table.set_id.notna() & (table.sex == "m")].groupby("z").x.mean()
    return (means[1] - means[0]) / table.groupby("z").x.var().mean() ** 0.5


def test_a_subgroups_imbalance_is_named_before_the_match_is_used_and_is_remedied():
    pool = opposed()
    match = pool.run(matching.match_call(pool.settings))
    assert remedies.differences(pool, match).max() < 0.1
    assert f"“sex = m”, for x ({among_men(pool.as_matched()):.2f})" in remedies.complaint(pool, match)
    for remedy in remedies.search(pool, match):
        assert remedy.works and abs(among_men(pool.changing("match", remedy.way.options).as_matched())) < 0.25
    limited = pool.changing("match.balance_within", 0.1).as_matched()
    assert "The limit was 0.2 within each level" in " ".join(design._optimal_match(limited, limited.match))


def test_a_subgroups_imbalance_has_one_value_and_is_not_called_everyones():
    study = opposed().as_matched().changing("subgroups.modifiers", ("sex",))
    size = f"{among_men(study):.2f}"
    (caution,) = cautions.of_claimed_subgroups(study)
    assert f"“sex = m”, for x ({size})" in caution.text
    finding = BalanceView.of(study.changing("match.within", "sex = m")).finding()
    assert finding.startswith("Within “sex = m” alone") and f"is {size} standard deviations" in finding


def test_matching_again_keeps_the_modifiers_the_names_and_the_record_of_viewing():
    pool = opposed()
    study = looking.seen(
        pool.as_matched().changing("subgroups.modifiers", ("sex",)).changing("wording.treated", "users")
    )
    app = open_page("data", study)
    app.session_state["pool"] = Intake.to_match(pool.changing("match.caliper", 0.1))
    app.session_state["match task"] = "match"
    assert "matched sets from" in text_of(checked(app.switch_page("pages/match.py").run()))
    again = current(click(app, "Use this match"))
    assert again.study.n_sets < study.study.n_sets and again.settings.match.caliper == 0.1
    assert again.recipe.modifier_names == ("sex",) and again.settings.wording.treated == "users"
    assert "sex was removed" in after_viewing(again.changing("subgroups.modifiers", ()))
