"""Excel and OpenDocument spreadsheets."""

import datetime
import io
import re
import zipfile
from typing import Any

import pandas as pd

from sensitivity_core.errors import InputError
from sensitivity_core.files import grid, sheets_ods, sheets_xls, sheets_xlsx
from sensitivity_core.files.options import Options, choose, unpacked_limit
from sensitivity_core.files.sheet_extent import Survey
from sensitivity_core.files.spellings import AMBIGUOUS, as_texts
from sensitivity_core.files.zipped_xml import repacked
from sensitivity_core.progress import checkpoint


def _cell_text(cell: object) -> str:
    if isinstance(cell, float):
        text = repr(cell).removesuffix(".0")
        # A true number must not look like one with a thousands mark.
        return text + "0" if text[-4:-3] == "." and re.fullmatch(AMBIGUOUS, text) else text
    if isinstance(cell, str):
        return cell
    return cell.isoformat() if isinstance(cell, datetime.date | datetime.time) else str(cell)


def _survey(content: bytes) -> Survey:
    if not content.startswith(b"PK"):
        if "EncryptedPackage".encode("utf-16-le") in content:
            raise InputError("This workbook is protected by a password. Save a copy without one, and open that.")
        return sheets_xls.survey(content)
    archive = zipfile.ZipFile(io.BytesIO(content))
    unpacked_limit(sum(member.file_size for member in archive.infolist()))
    return sheets_ods.survey(archive) if "content.xml" in archive.namelist() else sheets_xlsx.survey(archive, content)


def _opened(content: bytes) -> Any:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        return CalamineWorkbook.from_filelike(io.BytesIO(content))
    except CalamineError:
        if not content.startswith(b"PK"):
            raise
        # Calamine is stricter than Excel about a zip file's own records, such as its members' times.
        return CalamineWorkbook.from_filelike(io.BytesIO(repacked(zipfile.ZipFile(io.BytesIO(content)), {})))


def read(content: bytes, options: Options) -> pd.DataFrame:
    survey = _survey(content)
    if not survey.extents:
        raise InputError("This file has no sheets, so it is not a workbook. Save the data as CSV or Excel.")
    shapes = {name: extent.span for name, extent in survey.extents.items()}
    filled = [name for name, (height, _) in shapes.items() if height > 1]
    if not filled:
        raise InputError("Every sheet is empty. One needs a row of column names with the data below.")
    tallest = max(height for height, _ in shapes.values())
    # A sheet of remarks is one column wide and shorter than the data.
    likely = [name for name in filled if shapes[name][0] == tallest or (shapes[name][1] > 1 and shapes[name][0] > 2)]
    name = choose(likely, filled, options.sheet, "sheet")
    survey.extents[name].check(name)
    rows = _opened(survey.for_sheet(name)).get_sheet_by_name(name).to_python(skip_empty_area=False)
    header_row, names = grid.find_header(grid.leading_rows((list(map(_cell_text, r)) for r in rows), options), options)
    del rows[:header_row]
    cells = []
    for k in range(len(names)):
        checkpoint()
        cells.append(as_texts([_cell_text(row[k]) for row in rows]))
    del rows
    table = grid.to_table(cells, names, header_row, options, None)
    table.attrs["reading"].update(sheet=name, sheets=filled)
    return table
