"""A name goes when its column does."""

import pytest
from driver import choose, click, current, open_page, own
from msgspec.structs import replace
from studies import long_table

from sensitivity_app.workspace.analysis import Analysis
from sensitivity_app.workspace.naming import without_stale_names
from sensitivity_app.workspace.settings import Wording

NAMES = Wording("users", "non-users", "weight gain", "kg", "gains in users")
ARMS_ONLY, OUTCOME_ONLY = Wording("users", "non-users"), Wording(outcome="weight gain", unit="kg")


def named():
    table = long_table(0)
    return own(table.assign(other=table.y + 1, opposite=1 - table.z)).changing("wording", NAMES)


@pytest.mark.parametrize(
    ("roles", "kept"),
    [
        ({}, NAMES),
        ({"treated": "1"}, NAMES),
        ({"set_id": "other"}, NAMES),
        ({"outcome": "other"}, ARMS_ONLY),
        ({"treated": "0"}, OUTCOME_ONLY),
        ({"treatment": "opposite"}, OUTCOME_ONLY),
        ({"design": "case-control"}, Wording()),
    ],
)
def test_only_the_names_of_changed_roles_are_dropped(roles, kept):
    study = named()
    revised = study.changing("columns", replace(study.settings.columns, **roles))
    assert without_stale_names(revised, [study.settings]).settings.wording == kept


def test_a_file_that_is_read_another_way_is_the_same_file():
    study = named()
    earlier = study.changing("source.first.missing", "-99").settings
    assert without_stale_names(study.changing("columns.outcome", "other"), [earlier]).settings.wording == ARMS_ONLY


def test_another_files_study_has_no_bearing():
    study = named()
    other = study.changing("source.first.name", "other.csv").changing("columns.outcome", "other")
    assert without_stale_names(other, [study.settings]).settings.wording == NAMES


def test_an_examples_names_go_with_its_columns():
    example = Analysis.of_example("nhefs-quit-smoking").changing("columns.outcome", "age")
    assert without_stale_names(example, []).settings.wording == Wording("quitters", "continuing smokers")


def test_another_outcome_chosen_on_the_page_is_not_given_the_old_name():
    app = choose(click(open_page("data", named()), "Change which"), "Outcome", "other")
    assert current(click(app, "Use this study")).settings.wording == ARMS_ONLY
