"""The pages with a table at the limit on columns, and with a file whose reading is stopped."""

import pytest
from capped import capped
from driver import click, current, named, open_page, text_of, upload
from files import clean, csv
from streamlit.runtime.scriptrunner import StopException
from streamlit.runtime.state import SafeSessionState

from sensitivity_app.workspace.intake import Intake
from sensitivity_app.workspace.uploads import Upload
from sensitivity_core import progress

EVERY_PAGE = """
    from driver import named, open_page, own
    from expanding import wide_table
    from sensitivity_app.report import html, script, word
    from sensitivity_app.workspace import saving
    from sensitivity_app.workspace.locations import HOME

    analysis = own(wide_table(10_000).rename(columns={"pair": "set", "treated": "z", "outcome": "y"}), "x1")
    for page in sorted((HOME / "pages").glob("*.py")):
        assert not open_page(page.stem, analysis).error, page.stem
    assert html.html_report(analysis) and word.paper(analysis) and script.script(analysis)
    print(saving.reopen(saving.save(analysis)).analysis.table.shape)
"""


@pytest.mark.sweep
def test_every_page_opens_on_ten_thousand_columns():
    assert capped(EVERY_PAGE, seconds=60).strip() == "(20, 10000)"


def stopped(*_):
    raise StopException


def test_a_file_whose_reading_was_stopped_can_be_read_again(monkeypatch):
    app = open_page("data")
    with monkeypatch.context() as patch:
        patch.setattr(Intake, "of_file", stopped)
        upload(app, "mine.csv", csv().encode())
    assert "Reading was stopped" in text_of(app.run())
    assert "Reading was stopped" not in text_of(click(app, "Read it again"))
    assert app.session_state["draft"].analysis.table.shape == (40, 4)


def test_so_can_a_second_file(monkeypatch):
    table = clean().assign(id=range(1, 41))
    app = upload(open_page("data"), "match.csv", csv(table.drop(columns="y")).encode())
    with monkeypatch.context() as patch:
        patch.setattr(Upload, "opened", stopped)
        upload(app, "outcomes.csv", csv(table[["id", "y"]]).encode(), index=1)
    assert "Reading was stopped" in text_of(app.run())
    assert click(app, "Read it again").session_state["draft"].analysis.table.y.tolist() == table.y.tolist()


def test_reading_a_file_another_way_is_taken_up_again_after_a_click(monkeypatch):
    def clicked_meanwhile(*_):
        with monkeypatch.context() as patch:
            patch.setattr(SafeSessionState, "__getitem__", stopped)
            progress.checkpoint()
        pytest.fail("The reading went on.")

    app = upload(open_page("data"), "mine.csv", csv().encode())
    with monkeypatch.context() as patch:
        patch.setattr(Upload, "opened", clicked_meanwhile)
        named(app.text_input, "draft:source.first.missing").set_value(str(clean().y[0])).run()
    assert not app.exception and not app.session_state["draft"].analysis.settings.source.first.missing
    assert "1 row left out: missing y" in text_of(app.run())


def test_a_study_is_not_used_while_a_choice_about_its_file_is_unstored():
    app = upload(open_page("data"), "mine.csv", csv().encode())
    app.session_state["unstored choices"] = [("source.first.missing", str(clean().y[0]))]
    assert "1 row left out: missing y" in text_of(click(app, "Use this study"))
    assert current(app).settings.example is not None
    assert current(click(app, "Use this study")).study.n_sets == 19


def test_nor_are_its_people_matched():
    app = upload(open_page("data"), "mine.csv", csv().encode())
    app.session_state["unstored choices"] = [("source.first.missing", str(clean().y[0]))]
    assert app.switch_page("pages/match.py").run().session_state["pool"].analysis.table.y.isna().sum() == 1
