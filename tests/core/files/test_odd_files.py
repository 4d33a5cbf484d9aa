"""Files that are written in unusual ways, and that their own programs open. Each must give the clean table."""

import io
import re
import struct
import zipfile

import expanding as big
import numpy as np
import pandas as pd
import pytest
from files import CLEAN, clean, csv, long_result

import sensitivity_core as sc
from sensitivity_core.files import delimited, regular_text, sheets_xls
from sensitivity_core.intake.structure.profile import Profile
from sensitivity_core.progress import watched


def swap(old, new):
    return lambda xml: xml.replace(old, new)


def renamed(old, new):
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(big.xlsx())) as before, zipfile.ZipFile(file, "w") as after:
        for name in before.namelist():
            after.writestr(name.replace(old, new), before.read(name).replace(old.encode(), new.encode()))
    return file.getvalue()


def unplaced(xml):
    return re.sub(rb' r="[A-Z]*\d+"', b"", xml)


def prefixed(xml):
    return re.sub(rb"<(/?)([a-zA-Z]+[ />])", rb"<\1x:\2", xml).replace(b' xmlns="', b' xmlns:x="')


UNWORKED = "".join(f'<row r="{r}"><c r="B{r}"><f>1+1</f><v></v></c><c r="C{r}"><v /></c></row>' for r in range(3, 60))
CONTROLS = '<row><c t="inlineStr"><is><t>a\x0bb&#11;</t></is></c></row>'
LINK = f"<table:dde-links><table:table>{big.ods_rows(5, 2, 'x')}</table:table></table:dde-links></office:spreadsheet>"
WORKBOOKS = {
    "no places": lambda: big.xlsx(sheet1=unplaced),
    "prefixes": lambda: big.xlsx(sheet1=prefixed, sharedStrings=prefixed),
    "formulas without values": lambda: big.xlsx(UNWORKED, "sheet2"),
    "a far empty value": lambda: big.xlsx('<row r="900000"><c r="T900000"><v></v></c></row>'),
    "control characters": lambda: big.xlsx(CONTROLS, "sheet2"),
    "padding": lambda: big.xlsx(sheet1=lambda xml: unplaced(xml) + b"\0\0"),
    "Shift JIS": lambda: big.xlsx(**{"xl/workbook.xml": swap(b"UTF-8", b"Shift_JIS")}),
    "a tab in a name": lambda: big.xlsx(**{"xl/workbook.xml": swap(b'"data"', b'"a\t&amp;>b"')}),
    "another folder": lambda: renamed("xl/", "book/"),
    "another part": lambda: renamed("workbook.xml", "workbook2.xml"),
    "ods, control characters": lambda: big.ods(big.ods_rows(1, 1, "a\x0bb"), 1),
    "ods, a link": lambda: big.rezipped(big.ods(), **{"content.xml": swap(b"</office:spreadsheet>", LINK.encode())}),
}


@pytest.mark.parametrize("name", WORKBOOKS)
def test_workbooks(name):
    assert long_result(sc.read_table(WORKBOOKS[name]())) == CLEAN


def test_an_xls_file_opens_though_its_survey_fails(monkeypatch):
    monkeypatch.setattr(sheets_xls, "_workbook_stream", lambda _: struct.unpack("<I", b""))
    assert long_result(sc.read_table(big.xls())) == CLEAN


def test_parquet_with_lists_of_text_in_several_groups_of_rows():
    content = clean().assign(codes=[["a", "b"]] * 40).to_parquet(row_group_size=10)
    assert long_result(sc.read_table(content)) == CLEAN


class Rerun(BaseException):
    """Streamlit stops a run with an exception of this kind."""


@pytest.mark.parametrize("stop", [Rerun, RuntimeError])
@pytest.mark.parametrize("make", [lambda: csv().encode(), big.xlsx, big.ods, big.xls, lambda: clean().to_parquet()])
def test_reading_and_proposing_can_be_stopped(make, stop):
    def check():
        raise stop

    table = sc.read_table(content := make())
    with watched(check), pytest.raises(stop):
        sc.read_table(content)
    with watched(check), pytest.raises(stop):
        sc.propose(table)


def test_a_stop_that_is_raised_only_once_is_not_taken_for_damage():
    stops = [Rerun]

    def check():
        if stops:
            raise stops.pop()

    with watched(check), pytest.raises(Rerun):
        sc.read_table(csv().encode())


@pytest.mark.parametrize("seed", range(12))
def test_the_quick_way_with_text_agrees_with_the_careful_way(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    head, *rows = clean().assign(note=[" a", "a ", "b, c", ""] * 10).to_csv(index=False).splitlines()
    for odd in rng.choice([head, "", "7,1", " ", ",", "7,0,2.5"], seed % 6):
        rows.insert(rng.integers(20, 41), str(odd))
    content = "\n".join(["Título", head, *rows, *["Source: the lab"][: seed % 2]]).encode()
    with monkeypatch.context() as patch:
        patch.setattr(regular_text, "cells", lambda *_: None)
        careful = sc.read_table(content)
    monkeypatch.setattr(regular_text, "_BLOCK_BYTES", 128)
    monkeypatch.delattr(delimited, "_cells")
    pd.testing.assert_frame_equal(quick := sc.read_table(content), careful)
    assert quick.attrs == careful.attrs and set(quick.note.dropna()) == {"a", "b, c"}


def test_the_columns_of_a_wide_table_are_coded_as_each_is_alone():
    table = big.wide_table(120, 30).assign(near=[0.3, 0.1 + 0.2] * 15, blank=np.nan, far=[np.inf, -0.0, 0.0] * 10)
    table = table.assign(x1=table.x1.mask(table.x2 < 3), x0=table.x0.round(1))
    together = Profile(table)
    for name in table:
        alone = Profile(table[[name]])
        assert together.codes(name).tolist() == alone.codes(name).tolist()
        assert list(together.labels(name)) == list(alone.labels(name))


def test_columns_whose_values_are_equal_in_python_keep_their_own_labels():
    profile = Profile(pd.DataFrame({"a": pd.Categorical([False, True]), "b": pd.Categorical([0, 1])}))
    assert (profile.labels("a"), profile.labels("b")) == (["False", "True"], ["0", "1"])
