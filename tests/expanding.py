"""Small files that stand for very large tables."""

import gzip
import io
import struct
import zipfile

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from files import _r_string, clean, r_object, workbook

NOTE = "n" * 5_000


def rezipped(content, **changes):
    """Each change is a function of the bytes of the member whose name has that word."""
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            change = next((change for word, change in changes.items() if word in name), bytes)
            new.writestr(name, change(old.read(name)))
    return file.getvalue()


def xlsx(rows="", sheet="sheet1", **changes):
    """The clean table on a sheet "data" beside one of remarks, with further rows of XML in one of them."""
    content = workbook("xlsxwriter", data=clean(), remarks=pd.DataFrame({"remark": [NOTE]}))
    added = {sheet: lambda xml: xml.replace(b"</sheetData>", rows.encode() + b"</sheetData>")}
    return rezipped(content, **(added | changes))


def xlsx_cell(column, row):
    return f'<row r="{row}"><c r="{column}{row}"><v>1</v></c></row>'


def ods(rows="", sheet=0):
    def add(xml):
        parts = xml.split(b"</table:table>")
        parts[sheet] += rows.encode()
        return b"</table:table>".join(parts)

    return rezipped(workbook("odf", data=clean(), remarks=pd.DataFrame({"remark": ["one"]})), **{"content.xml": add})


def ods_rows(rows, columns, text=None, gap=0):
    """A block of equal cells, which are empty without `text`, after `gap` empty columns."""
    value = f' office:value-type="string"><text:p>{text}</text:p></table:table-cell>' if text else "/>"
    before = f'<table:table-cell table:number-columns-repeated="{gap}"/>' if gap else ""
    return (
        f'<table:table-row table:number-rows-repeated="{rows}">{before}'
        f'<table:table-cell table:number-columns-repeated="{columns}"{value}</table:table-row>'
    )


def xls(cells=(), other_sheets=0):
    """Each of the other sheets has a cell in two opposite corners."""
    import xlwt

    book, file = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("data")
    for r, row in enumerate([list(clean().columns), *clean().astype(object).to_numpy().tolist()]):
        for c, value in enumerate(row):
            sheet.write(r, c, value)
    for cell in cells:
        sheet.write(*cell)
    for k in range(other_sheets):
        other = book.add_sheet(f"other {k}")
        other.write(0, 0, 1)
        other.write(65_535, 255, 1)
    book.save(file)
    return file.getvalue()


def _record(kind, body=b""):
    def sevens(number):
        return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + sevens(number >> 7)

    return sevens(kind) + sevens(len(body)) + body


def _wide(text):
    return struct.pack("<I", len(text)) + text.encode("utf-16-le")


def xlsb(cells=()):
    """The clean table and further cells, in the fewest records that [MS-XLSB] section 2.1.7 allows."""
    table = [list(clean().columns), *clean().astype(object).to_numpy().tolist()]
    strings, records = {}, []
    for r, c, value in [*((r, c, v) for r, row in enumerate(table) for c, v in enumerate(row)), *cells]:
        records.append(_record(0, struct.pack("<I", r) + bytes(13)))
        if isinstance(value, str):
            records.append(_record(7, struct.pack("<III", c, 0, strings.setdefault(value, len(strings)))))
        else:
            records.append(_record(5, struct.pack("<IId", c, 0, value)))
    shared = b"".join(_record(19, b"\0" + _wide(text)) for text in strings)
    sheet = _record(156, bytes(8) + _wide("rId1") + _wide("data"))
    relation = '<Relationship Id="rId1" Type="{}/worksheet" Target="worksheets/sheet1.bin"/>'
    types = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    book = f'<Relationship Id="r" Type="{types}/officeDocument" Target="xl/workbook.bin"/>'
    parts = {
        "[Content_Types].xml": "<Types/>",
        "_rels/.rels": f"<Relationships>{book}</Relationships>",
        "xl/_rels/workbook.bin.rels": f"<Relationships>{relation.format(types)}</Relationships>",
        "xl/workbook.bin": _record(131) + _record(143) + sheet + _record(144) + _record(157, bytes(26)) + _record(132),
        "xl/sharedStrings.bin": _record(159, struct.pack("<II", len(strings), len(strings))) + shared + _record(160),
        "xl/worksheets/sheet1.bin": b"".join(
            [_record(129), _record(148, struct.pack("<4I", 0, 40, 0, 3)), _record(145), *records, _record(146)]
        ),
    }
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    return file.getvalue()


def repeated(rows, text=NOTE):
    return pa.DictionaryArray.from_arrays(np.zeros(rows, dtype=np.int8), [text])


def parquet(column, copies=1, **options):
    """Without Arrow's own schema, so that a dictionary reads as plain text."""
    file, table = io.BytesIO(), pa.table({"note": column})
    with pq.ParquetWriter(file, table.schema, store_schema=False, compression="zstd", **options) as writer:
        for _ in range(copies):
            writer.write_table(table)
    return file.getvalue()


def packed(head, piece, copies, pack=gzip.compress):
    """Packed streams may follow one another, so the piece is packed only once."""
    return pack(head) + pack(piece) * copies


def r_compact(name, state):
    """An ALTREP object: its class, package and type, its state, and no attributes (R Internals, section 1.8)."""
    cell, end = struct.pack(">i", 2), struct.pack(">i", 254)
    symbols = [struct.pack(">i", 1) + _r_string(text) for text in (name, "base")]
    return struct.pack(">i", 238) + b"".join(cell + part for part in (*symbols, r_object([13]))) + end + state + end


def r_sequence(length):
    return r_compact("compact_intseq", r_object([float(length), 1.0, 1.0]))


def r_as_character(numbers):
    return r_compact("deferred_string", struct.pack(">i", 2) + numbers + r_object([0]))


def r_table(rows, **columns):
    return r_object(list(columns.values()), names=list(columns), r_class=["data.frame"], row_names=[-(2**31), -rows])


def wide_table(columns, rows=20):
    """Simulated pairs with covariates of five kinds."""
    rng = np.random.default_rng(0)
    kinds = [
        lambda: rng.normal(size=rows).round(3),
        lambda: rng.integers(0, 2, rows),
        lambda: rng.integers(0, 12, rows),
        lambda: rng.choice(list("abc"), rows),
        lambda: rng.integers(20, 90, rows),
    ]
    roles = {"pair": np.arange(rows) // 2, "treated": np.arange(rows) % 2, "outcome": rng.normal(size=rows).round(2)}
    return pd.DataFrame({f"x{k}": kinds[k % 5]() for k in range(columns - 3)} | roles)
