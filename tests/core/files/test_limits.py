"""Files that are small on disk and huge once read. Each is read in a process with capped memory and time."""

import bz2
import io
import json
import lzma

import expanding as big
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.feather
import pyreadstat
import pytest
from capped import capped
from expanding import NOTE
from files import CLEAN, clean, long_result, r_frame, r_object, r_workspace, rds

import sensitivity_core as sc
from sensitivity_core.files import options, readstat, sheets_xls

READ_EACH = """
    import json, pathlib, sys
    import sensitivity_core as sc

    def answer(path):
        sheet = "data" if "other sheet" in path.name else None
        try:
            return f"shape {sc.read_table(path, sheet=sheet).shape}"
        except sc.InputError as error:
            return str(error)

    print(json.dumps({path.name: answer(path) for path in pathlib.Path(sys.argv[1]).iterdir()}))
"""
WHOLE = "shape (40, 4)"
TOO_MUCH_TEXT = "text comes to more than 500 MB"


@pytest.mark.sweep
def test_each_is_answered_or_refused_for_its_cause(tmp_path):
    """Each case is a file's bytes, and words that its answer must have."""
    cases = workbooks() | typed_files() | text_files()
    for name, (content, _) in cases.items():
        (tmp_path / name).write_bytes(content)
    answers = json.loads(capped(READ_EACH, tmp_path, seconds=45))
    assert {name: answers[name] for name, (_, words) in cases.items() if words not in answers[name]} == {}


def workbooks():
    note = '<c r="A{}" t="s"><v>7</v></c>'
    notes = "".join(f'<row r="{r}">{note.format(r)}</row>' for r in range(42, 120_000))
    styled = '<row r="1048576"><c r="XFC1048576" s="1"></c><c r="XFD1048576" s="1"/></row>'
    unplaced = '<row r="900000">' + "<c/>" * 701 + "<c><v>1</v></c></row>"
    reordered = "<row r='900000'><c t='n' r='ZZ900000'><v>1</v></c></row>"
    cases = {f"xlsx {c}": (big.xlsx(big.xlsx_cell(c, 1_048_576)), f"cell {c}1048576.") for c in ("A", "Z", "ZZ", "XFD")}
    cases |= {
        "xlsx wide": (big.xlsx(big.xlsx_cell("XFD", 42)), "cell XFD42."),
        "xlsx unplaced": (big.xlsx(unplaced), "cell ZZ900000."),
        "xlsx reordered": (big.xlsx(reordered), "cell ZZ900000."),
        "xlsx other sheet": (big.xlsx(big.xlsx_cell("XFD", 1_048_576), "sheet2"), WHOLE),
        "xlsx styled": (big.xlsx(styled), WHOLE),
        "xlsx false size": (big.xlsx(sheet1=lambda xml: xml.replace(b"A1:D41", b"A1:XFD1048576")), WHOLE),
        "xlsx shared": (big.xlsx(notes), TOO_MUCH_TEXT),
        "xlsb": (big.xlsb(), WHOLE),
        "xlsb stray": (big.xlsb([(1_048_575, 16_383, 1.0)]), "cell XFD1048576."),
        "xlsb shared": (big.xlsb([(r, 0, NOTE * 6) for r in range(41, 20_000)]), TOO_MUCH_TEXT),
        "xls stray": (big.xls([(65_535, 255, 1)]), "cell IV65536."),
        "xls other sheets": (big.xls(other_sheets=6), WHOLE),
        "xls shared": (big.xls([(r, 0, NOTE * 6) for r in range(41, 20_000)]), TOO_MUCH_TEXT),
        "ods styled": (big.ods(big.ods_rows(1_048_000, 16_384)), WHOLE),
        "ods stray": (big.ods(big.ods_rows(1_048_534, 1) + big.ods_rows(1, 1, "x", 701)), "cell ZZ1048576."),
        "ods repeated": (big.ods(big.ods_rows(1_000_000, 1_000, "x")), "limit is 20,000,000 cells"),
        "ods shared": (big.ods(big.ods_rows(1_000_000, 1, NOTE)), TOO_MUCH_TEXT),
        "ods spaces": (big.ods(big.ods_rows(9, 1, '<text:s text:c="2000000000"/>')), TOO_MUCH_TEXT),
        "ods other sheet": (big.ods(big.ods_rows(999_999, 1) + big.ods_rows(1, 1, "x", 999), 1), WHOLE),
    }
    return cases


def test_a_nearby_stray_cell_is_kept():
    table = sc.read_table(big.xlsx(big.xlsx_cell("Z", 2_000)))
    assert table.shape == (41, 5) and table["column 26"].iloc[-1] == 1


def test_a_workbook_is_measured_by_what_it_unpacks_to(monkeypatch):
    monkeypatch.setattr(options, "MAX_UNPACKED", 10_000)
    with pytest.raises(sc.InputError, match="unpacks to more"):
        sc.read_table(big.xlsx())


def test_the_shared_strings_of_xls_run_across_records():
    rng = np.random.default_rng(0)
    texts = ["aж"[length % 2] * int(length) for length in rng.choice(9_000, 30, replace=False) + 1]
    extent = sheets_xls.survey(big.xls([(41 + k, 5, text) for k, text in enumerate(texts)])).extents["data"]
    assert extent.text["F"] == sum(map(len, texts)) and (extent.height, extent.width) == (71, 5)


def stata_with_one_long_string(rows):
    file = io.BytesIO()
    pd.DataFrame({"x": 1.0, "note": pd.Series([NOTE * 20] * rows, dtype=object)}).to_stata(
        file, version=118, convert_strl=["note"], write_index=False
    )
    return file.getvalue()


def typed_files():
    feather, labelled = io.BytesIO(), io.BytesIO()
    pyarrow.feather.write_feather(pa.table({"note": big.repeated(2_000_000)}), feather)
    codes = pd.DataFrame({"note": np.zeros(200_000, dtype=np.int8)})
    codes.to_stata(labelled, value_labels={"note": {0: NOTE}}, write_index=False)
    zeros = pa.ListArray.from_arrays([0, 5_000_000], np.zeros(5_000_000, dtype=np.int8))
    listed = pa.ListArray.from_arrays([0, 1_000_000], big.repeated(1_000_000))
    prefixed = {"use_dictionary": False, "column_encoding": "DELTA_BYTE_ARRAY"}
    factor = r_object([1] * 200_000, levels=[NOTE], r_class=["factor"])
    billion, many = big.r_sequence(2_000_000_000), big.r_sequence(5_000_000)
    return {
        "parquet": (big.parquet(big.repeated(2_000_000)), 'Column "note" has the most'),
        "parquet in lists": (big.parquet(listed), TOO_MUCH_TEXT),
        "parquet prefixed": (big.parquet(pa.array([NOTE] * 10_000), 11, **prefixed), TOO_MUCH_TEXT),
        "parquet fixed": (big.parquet(pa.array([NOTE.encode()] * 10_000, pa.binary(5_000)), 11), TOO_MUCH_TEXT),
        "parquet long lists": (big.parquet(zeros, 11), 'lists in column "note"'),
        "feather": (feather.getvalue(), "nor a format that can be read"),
        "stata strL": (stata_with_one_long_string(6_000), 'Column "note" has the most'),
        "stata labels": (labelled.getvalue(), TOO_MUCH_TEXT),
        "r factor": (rds(big.r_table(200_000, note=factor)), TOO_MUCH_TEXT),
        "r sequence": (rds(big.r_table(2_000_000_000, x=billion)), "more than 5,000,000 rows"),
        "r sequences": (rds(big.r_table(5_000_000, **{f"x{k}": many for k in range(500)})), "50,000,000 cells"),
        "r beside": (r_workspace(d=r_frame(), x=billion, y=big.r_as_character(billion)), WHOLE),
    }


def test_compact_vectors_of_r_are_written_out():
    numbers = r_object([7, -(2**31), 7])
    table = sc.read_table(rds(big.r_table(3, a=big.r_sequence(3), b=big.r_as_character(numbers))))
    # In R, as.character(c(7L, NA, 7L)) is "7", NA, "7".
    assert table.a.tolist() == [1, 2, 3] and table.b.fillna("-").tolist() == ["7", "-", "7"]


@pytest.mark.parametrize("packing", [{"compress": True}, {"row_compress": True}])
def test_compressed_spss_is_measured_by_its_text_and_not_its_padding(packing, tmp_path, monkeypatch):
    for module in (options, readstat):
        monkeypatch.setattr(module, "MAX_UNPACKED", 4_000)
    pyreadstat.write_sav(clean().assign(note=["n" * 200, *"n" * 39]), path := tmp_path / "data", **packing)
    assert long_result(sc.read_table(path)) == CLEAN
    pyreadstat.write_sav(clean().assign(note="n" * 200), path, **packing)
    with pytest.raises(sc.InputError, match='Column "note" has the most'):
        sc.read_table(path)


def text_files():
    head, rows = b"a,b,c\n1,2,3\n", b"1,2,3\n" * 1_000_000
    wide = ",".join(f"x{k}" for k in range(1_000)).encode() + b"\n" + b"1," * 999 + b"1\n"
    return {
        "gzip": (big.packed(head, rows, 170), "unpacks to more than 250 MB"),
        "xz": (big.packed(head, rows, 170, lambda data: lzma.compress(data, preset=0)), "unpacks to more"),
        "bzip2": (big.packed(head, b"1" * 6_000_000, 170, bz2.compress), "unpacks to more"),
        "rows": (head + rows * 6, "more than 5,000,000 rows"),
        "one line": (head + b"x" * 30_000_000, "Line 3 has more than 4,000,000 characters"),
        "one cell": (head + b"1,2," + b"x" * 200_000, "Row 3 has a cell of more than 131,072 characters"),
        "separators": (head + b"," * 30_000_000, "Row 3 has more than 10,000 columns"),
        "later separators": (head + rows[:6_000] + b"," * 3_000_000 + b"1", "Row 1,003 has more than 10,000 columns"),
        "blank below": (head + b"\n" * 30_000_000, "shape (1, 3)"),
        "blank within": (head + b"\n" * 30_000_000 + b"4,5,6\n", "30,000,000 blank lines"),
        "blank and wide": (wide + b"\n" * 4_000_000 + wide, "4,000,000 blank lines"),
        "blank above": (b"\n" * 1_000_000 + head, "empty rows above the table"),
        "short rows": (wide * 200 + b"1\n" * 4_000_000, "50,000,000 cells"),
    }


@pytest.mark.sweep
def test_a_saved_study_with_a_repeated_note(tmp_path, request):
    saved = (request.config.rootpath / "tests/saved/format-1.gammascope").read_bytes()
    (path := tmp_path / "study").write_bytes(big.rezipped(saved, table=lambda _: big.parquet(big.repeated(2_000_000))))
    code = """
        import pathlib, sys
        from sensitivity_app.workspace.saving import InputError, open_whole
        try:
            open_whole(pathlib.Path(sys.argv[1]))
        except InputError as error:
            print(error)
    """
    assert 'more than 2 GB, which is the limit. Column "note"' in capped(code, path)


@pytest.mark.sweep
def test_ten_thousand_columns_are_read_and_proposed(tmp_path):
    big.wide_table(10_000).to_csv(path := tmp_path / "wide", index=False)
    code = """
        import sys
        import sensitivity_core as sc
        proposal = sc.propose(sc.read_table(sys.argv[1]))
        while proposal.questions:
            proposal = proposal.answer(proposal.questions[0], proposal.questions[0].options[0])
        print(proposal.roles.set_id, proposal.roles.treatment, proposal.roles.outcome, proposal.study().n_sets)
    """
    assert capped(code, path, seconds=60).split() == ["pair", "treated", "outcome", "10"]
