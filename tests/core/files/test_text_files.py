"""Text as people save it. The expected result is that of the table the file was written from."""

import gzip
import io
import random
import zipfile

import pandas as pd
import pytest
from files import CLEAN, clean, csv, long_result

import sensitivity_core as sc
from sensitivity_core.files import delimited, options, read, regular_text


def with_y(form):
    return clean().assign(y=lambda table: table.y.map(form))


def zipped(**members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


FORMS = {
    **{name: csv().encode(name) for name in "utf-8 utf-8-sig utf-16 utf-16-be utf-32 cp1252 mac_roman cp850".split()},
    **{f"separator {mark!r}": csv(sep=mark) for mark in ";\t| "},
    "windows line ends": csv(lineterminator="\r\n"),
    "old mac line ends": csv(lineterminator="\r"),
    "decimal commas": csv(sep=";", decimal=","),
    "quoted decimal commas": csv(decimal=","),
    "thousands commas": csv(with_y("{:,.2f}".format)),
    "thousands points": csv(with_y(lambda y: f"{y:,.2f}".translate(str.maketrans(",.", ".,"))), sep=";"),
    "thousands spaces": csv(with_y(lambda y: f"{y:,.2f}".replace(",", "\u202f"))),
    "typographic minus": csv().replace("-", "−"),
    "declared separator": "sep=;\n" + csv(sep=";"),
    "title": "Trial of 2019, final\n\n" + csv(),
    "empty rows and columns": "".join(f",{line},,\n,,,,,,\n" for line in csv().splitlines()),
    "write.csv": csv(index=True, quoting=2),
    "write.table": csv(index=True, index_label=False, sep=" ", quoting=2),
    "stray spaces": csv().replace(",", " , "),
    "letter case": csv(clean().assign(z=["Yes", "no", "YES", "No"] * 10)).replace("set,z,y", "Set,Z,Y"),
    "total": csv() + "Total,20,1234.5,\n",
    "gzip": gzip.compress(csv().encode()),
    "zip": zipped(data=csv()),
}


def table_of(content, **choices):
    return sc.read_table(content.encode() if isinstance(content, str) else content, **choices)


@pytest.mark.parametrize("name", FORMS)
def test_each_form_gives_the_clean_result(name):
    table = table_of(FORMS[name])
    assert long_result(table) == CLEAN
    assert set(table["site"]) == {"Zürich", "Besançon"}


@pytest.mark.parametrize("spelling", ["", "NA", "n/a", "NaN", ".", ".a", "NULL", "#N/A", "missing"])
def test_spellings_of_missing_leave_a_counted_gap(spelling):
    table = clean().astype({"y": object})
    table.loc[0, "y"] = spelling
    read_back = table_of(csv(table))
    assert long_result(read_back) == long_result(clean().iloc[2:])
    assert sc.Study.from_long(read_back, set_id="set", treatment="z", outcome="y").left_out.row.tolist() == [2, 3]


def test_the_users_own_code_for_missing():
    text = csv(clean().assign(y=lambda table: table.y.mask(table.index == 0, -99999)))
    assert "code for missing" in " ".join(
        sc.Study.from_long(table_of(text), set_id="set", treatment="z", outcome="y").notes
    )
    assert long_result(table_of(text, missing=["-99999"])) == long_result(clean().iloc[2:])


def test_an_ambiguous_number_is_a_choice():
    text = "id\td\n1\t1,234\n2\t2,500\n"
    with pytest.raises(options.ChoiceError, match="1,234") as asked:
        table_of(text)
    assert [table_of(text, decimal=mark).d[0] for mark in asked.value.choices] == [1234, 1.234]


def test_what_was_detected_is_recorded_and_can_be_overruled():
    found = table_of(("A title\n" + csv(sep=";", decimal=",")).encode("cp1252")).attrs["reading"]
    assert [found[key] for key in ("encoding", "separator", "decimal", "header_row")] == ["cp1252", ";", ",", 2]
    assert list(table_of("a;b,c\n1;2,3\n4;5,6\n", separator=",").columns) == ["a;b", "c"]
    assert len(table_of("1,2\n3,4\n", header_row=1)) == 1


def test_labels_that_are_equal_as_numbers_stay_apart():
    labels = clean().assign(set=lambda table: "1." + table.set.astype(str))
    assert long_result(table_of(csv(labels))) == CLEAN


def test_a_bad_value_is_named_by_its_row_in_the_file():
    with pytest.raises(sc.InputError, match=r'row 6 has "<0\.5"'):
        long_result(table_of("Title\nset,z,y\n1,1,2\n1,0,1\n\n2,1,<0.5\n2,0,3\n"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("a,b\n", "no rows"),
        ("a,y,y\n1,2,3\n", "duplicate name"),
        ('a,b\n1,"x\n2,y\n3,z\n', "quotation mark"),
        ("a,b\n1,2\n3,4,5\n6,7\n", "Row 3 has 3 values"),
        (b"%PDF-1.7", "not a table"),
        (b"PK\x03\x04 cut short", "damaged"),
    ],
)
def test_refusals_name_the_cause(content, message):
    with pytest.raises(sc.InputError, match=message):
        table_of(content)


def test_limits(monkeypatch):
    monkeypatch.setattr(read, "MAX_DELIMITED", 10_000)
    for bomb in (gzip.compress(b"1\n" * 10_000), zipped(data="1\n" * 10_000)):
        with pytest.raises(sc.InputError, match="unpacks to more"):
            table_of(bomb)
    monkeypatch.setattr(options, "MAX_ROWS", 30)
    monkeypatch.setattr(delimited, "MAX_ROWS", 30)
    with pytest.raises(sc.InputError, match="more than 30 rows"):
        table_of(csv())
    monkeypatch.setattr(read, "MAX_BYTES", 100)
    with pytest.raises(sc.InputError, match="larger than"):
        table_of(csv())


DEBRIS = [b"", b'"', b"\n", b",", b";", b"\t", b"\r", b" ", b"1e999", b"\xff\xfe", b"sep=", b"-", "−٣".encode()]


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(4))
def test_damaged_text_gives_a_table_or_a_message(seed):
    rng = random.Random(seed)
    for _ in range(80):
        content = rng.choice(list(FORMS.values()))
        content = content.encode() if isinstance(content, str) else content
        for _ in range(rng.randint(1, 4)):
            start = rng.choice([0, rng.randrange(30), rng.randrange(len(content) + 1)])
            added = rng.choice([*DEBRIS, rng.randbytes(3)])
            content = content[:start] + added + content[start + rng.choice([0, 1, 8, 40, 5000]) :]
        try:
            assert isinstance(table_of(content), pd.DataFrame)
        except sc.InputError as error:
            # The message for a library's failure must not hide a fault of the text reader's own.
            assert "text file could not be read" not in str(error), content


@pytest.mark.parametrize("block", range(40, 200, 7))
def test_a_line_break_in_a_cell_makes_no_row_wherever_a_block_ends(monkeypatch, block):
    monkeypatch.setattr(regular_text, "_BLOCK_BYTES", block)
    note = "seen again\nno fever, no cough, no rash"
    rows = ["1,2.5,well"] * 6 + [f'7,1.5,"{note}"'] + ["1,2.5,well"] * 6
    table = sc.read_table("\n".join(["pair,y,note", *rows, ""]).encode())
    assert table.note.tolist() == ["well"] * 6 + [note.replace("\n", " ")] + ["well"] * 6


@pytest.mark.parametrize("last", ["3,plain", '3,"two\nlines"'])
def test_quoted_text_is_the_same_whichever_way_the_file_is_split(last):
    table = sc.read_table(f'id,note\n1,"said ""no"" , left" \n"2" ," , "\n{last}\n'.encode())
    assert table.note.tolist()[:2] == ['said "no" , left', ","] and table.id.tolist() == [1, 2, 3]


@pytest.mark.parametrize("separator", ",;\t")
def test_empty_rows_at_the_end_do_not_count_against_the_limits(monkeypatch, separator):
    monkeypatch.setattr(delimited, "MAX_CELLS", 300)
    text = "a,b,c\n1,2,3\n4,,\n" + ",,\n\n" * 500
    table = sc.read_table(text.replace(",", separator).encode())
    assert table.fillna(0).to_numpy().tolist() == [[1, 2, 3], [4, 0, 0]] and not table.attrs["notes"]
