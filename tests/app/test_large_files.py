"""The pages with a table at the limit on columns, and with a file whose reading is stopped."""

import pytest
from capped import capped
from driver import click, open_page, text_of, upload
from files import csv
from streamlit.runtime.scriptrunner import StopException

from sensitivity_app.workspace.intake import Intake

EVERY_PAGE = """
    from driver import open_page, own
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


def test_a_file_whose_reading_was_stopped_can_be_read_again(monkeypatch):
    def stopped(*_):
        raise StopException

    app = open_page("data")
    with monkeypatch.context() as patch:
        patch.setattr(Intake, "of_file", stopped)
        upload(app, "mine.csv", csv().encode())
    assert "Reading was stopped" in text_of(app.run())
    assert "Reading was stopped" not in text_of(click(app, "Read it again"))
    assert app.session_state["draft"].analysis.table.shape == (40, 4)
