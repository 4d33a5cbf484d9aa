"""Saved studies and links."""

import io
import json
import zipfile
from pathlib import Path

import pandas as pd
import pytest
from driver import answered, current, open_page, text_of, upload
from files import clean

import sensitivity_core as sc
from sensitivity_app.workspace import examples, links, saving
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_app.workspace.intake import Intake

SAVED = Path(__file__).parents[2] / "saved"


def test_a_study_saved_in_format_1_opens_whole():
    """Simulated people, matched in the app, with the results that were then on the screen."""
    analysis = saving.open_whole(SAVED / "format-1.gammascope")
    then = json.loads((SAVED / "format-1.json").read_text(encoding="utf-8"))
    assert analysis.sensitivity_value(overall=True) == pytest.approx(then["sensitivity_value"])
    assert [list(analysis.match.notes), len(analysis.match.unmatched)] == then["match"]
    assert analysis.study.left_out.row.tolist() == then["left_out"]
    assert "Std. difference before" in text_of(open_page("match", analysis))


@pytest.mark.parametrize(("number", "tails"), [(1, "normal"), (2, "guarded"), (3, "guarded")])
def test_a_saved_study_keeps_its_methods(number, tails):
    analysis = saving.open_whole(SAVED / f"format-{number}.gammascope")
    then = json.loads((SAVED / f"format-{number}.json").read_text(encoding="utf-8"))
    for opened in (analysis, saving.reopen(saving.save(analysis)).analysis):
        assert opened.test.tails == tails
        assert opened.sensitivity_value(overall=True) == pytest.approx(then["sensitivity_value"])


def rewritten(change):
    file = io.BytesIO()
    with zipfile.ZipFile(SAVED / "format-1.gammascope") as old, zipfile.ZipFile(file, "w") as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)))
    return file.getvalue()


def test_a_change_to_the_settings_needs_a_new_format():
    def manifest(content):
        return json.loads(zipfile.ZipFile(io.BytesIO(content)).read("gammascope.json"))["settings"]

    newest = SAVED / f"format-{saving.FORMAT}.gammascope"
    assert manifest(saving.save(saving.open_whole(newest))) == manifest(newest.read_bytes())


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (lambda: rewritten(lambda part: part)[:900], "damaged"),
        (lambda: rewritten(lambda part: part.replace(b"PAR1", b"XXXX")), "damaged"),
        (lambda: rewritten(lambda part: part.replace(b'"alpha": 0.05', b'"alpha": 7')), "damaged"),
        (lambda: rewritten(lambda part: part.replace(b'"format": 1', b'"format": 99')), "newer GammaScope"),
    ],
)
def test_a_bad_saved_study_gets_a_message_and_the_current_one_stays(content, message):
    app = upload(open_page("data"), "study.gammascope", content())
    assert message in text_of(app) and current(app).settings.example == examples.DEFAULT


def test_a_match_that_the_file_does_not_hold_is_refused():
    analysis = Analysis.of_file("own.csv", clean().to_csv(index=False).encode())
    with pytest.raises(sc.InputError, match="a match that it does not hold"):
        saving.reopen(saving.save(analysis.changing("match.applied", True)))


@pytest.mark.parametrize("value", [str(10**20), "[" * 100_000], ids=["huge", "nested"])
@pytest.mark.parametrize("path", ["tree.min_leaf", "tree.seed", "power.min_split"])
def test_a_link_with_an_absurd_value_is_refused(path, value):
    with pytest.raises(sc.InputError, match="not valid"):
        links.restore({"example": examples.DEFAULT, path: value})


def test_value_labels_survive_saving(tmp_path):
    table = clean().assign(z=lambda t: pd.Categorical.from_codes(t.z, ["smoked on", "quit"]))
    table.to_stata(tmp_path / "d.dta", write_index=False)
    analysis = answered(Intake.of_file("d.dta", (tmp_path / "d.dta").read_bytes()), "quit").analysis
    reopened = saving.reopen(saving.save(analysis)).analysis
    pd.testing.assert_frame_equal(reopened.table, analysis.table)
    assert reopened.table.attrs["codes"] == analysis.table.attrs["codes"]


@pytest.mark.parametrize("query", [{"example": "nope"}, {"gamma": "0.5"}, {"gamma": "x"}, {"columns.outcome": '"q"'}])
def test_a_bad_link_is_refused(query):
    with pytest.raises(sc.InputError):
        links.restore({"example": examples.DEFAULT, **query})
