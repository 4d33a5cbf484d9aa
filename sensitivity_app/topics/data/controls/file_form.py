"""Show how a file was read, let the user overrule it, and join a second file."""

import streamlit as st

from sensitivity_app.shell import display
from sensitivity_app.shell.widgets import Form, uploader
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_app.workspace.settings import Reading, Source, changed
from sensitivity_app.workspace.uploads import File, Upload
from sensitivity_core.files.options import ChoiceError

_SEPARATORS = {",": "comma", ";": "semicolon", "\t": "tab", "|": "vertical bar", " ": "spaces", ":": "colon"}
_DECIMALS = {".": "point: 1,234.5", ",": "comma: 1.234,5"}
_ENCODINGS = {
    "utf-8": "UTF-8",
    "utf-16": "UTF-16",
    "cp1252": "Western European (cp1252)",
    "cp1250": "Central European (cp1250)",
    "cp1251": "Cyrillic (cp1251)",
    "cp1253": "Greek (cp1253)",
    "cp1254": "Turkish (cp1254)",
    "cp1255": "Hebrew (cp1255)",
    "cp1256": "Arabic (cp1256)",
    "cp1257": "Baltic (cp1257)",
    "cp932": "Japanese (cp932)",
    "gb18030": "Simplified Chinese (GB18030)",
    "big5": "Traditional Chinese (Big5)",
    "cp949": "Korean (cp949)",
    "euc_jp": "Japanese (EUC-JP)",
    "cp874": "Thai (cp874)",
    "koi8_r": "Cyrillic (KOI8-R)",
    "cp866": "Cyrillic DOS (cp866)",
    "macintosh": "Old Macintosh",
    "cp850": "DOS (cp850)",
}
_OPTIONS = {
    "encoding": ("Encoding", _ENCODINGS),
    "separator": ("Separator", _SEPARATORS),
    "decimal": ("Decimal mark", _DECIMALS),
}


def _choices(problem: ChoiceError) -> dict[str, str]:
    if problem.option == "encoding":
        return {name: f"{problem.previews[name]}: {_ENCODINGS.get(name, name)}" for name in problem.choices}
    return {choice: _DECIMALS[choice] if problem.option == "decimal" else choice for choice in problem.choices}


def reading(form: Form, file: File, which: str) -> None:
    """Draw how the "first" or "second" file was read, with the choices that overrule it."""
    path = f"source.{which}"
    how_read = {} if file.table is None else file.table.attrs["reading"]
    if isinstance(file.problem, ChoiceError):
        st.warning(display.plain(str(file.problem)), icon=":material/help:")
        form.select("Your choice", f"{path}.{file.problem.option}", _choices(file.problem), placeholder="Choose one")
    elif file.problem is not None:
        st.error(display.plain(str(file.problem)), icon=":material/error:")
    if len(how_read.get("sheets", ())) > 1:
        form.select("Sheet or object", f"{path}.sheet", how_read["sheets"], value=how_read["sheet"])
    display.notes(how_read.get("notes", ()))
    if isinstance(file.problem, ChoiceError):
        return
    with st.expander("How the file was read" + (f": {how_read['format']}" if how_read else ""), expanded=not how_read):
        *choices, header, missing = st.columns(5)
        for column, (option, (label, names)) in zip(choices, _OPTIONS.items(), strict=True):
            if option in how_read or not how_read or option == "encoding":
                detected = names.get(how_read.get(option, ""), how_read.get(option))
                with column:
                    form.select(
                        label, f"{path}.{option}", names, placeholder=f"Found: {detected}" if detected else "Automatic"
                    )
        if "header_row" in how_read or not how_read:
            with header:
                rows = {0: "no header", **{row: f"row {row}" for row in range(1, 101)}}
                hint = f"Found: {rows.get(how_read['header_row'], how_read['header_row'])}" if how_read else "Automatic"
                form.select("Column names are in", f"{path}.header_row", rows, placeholder=hint)
        with missing:
            tip = "Values that mean missing in any column, with spaces between them. Empty cells and NA always do."
            form.text("Codes for missing", f"{path}.missing", placeholder="such as -99 999", help=tip)


def _second_file_chosen(form: Form) -> None:
    analysis, file = form.analysis, st.session_state["second file"]
    if analysis.upload is not None:
        source, name = analysis.settings.source, file.name if file else ""
        source = source if name == source.second.name else Source(source.first, Reading(name))
        upload = Upload(analysis.upload.first, file and File(file.getvalue()))
        form.put(Analysis.of_upload(upload, changed(analysis.settings, "source", source)))


def second_file(form: Form, upload: Upload) -> None:
    is_chosen = bool(form.value("source.second.name")) or st.session_state.get("second file") is not None
    with st.expander("Outcomes are in a second file", expanded=is_chosen):
        uploader("The second file, with one row per person", "second file", lambda: _second_file_chosen(form))
        if upload.second is None or upload.first.table is None:
            return
        reading(form, upload.second, "second")
        if upload.second.table is not None:
            left, right = st.columns(2)
            with left:
                form.select(
                    "ID in the first file", "source.on", list(upload.first.table.columns), placeholder="Choose a column"
                )
            with right:
                form.select(
                    "ID in the second file",
                    "source.other_on",
                    list(upload.second.table.columns),
                    placeholder="Choose a column",
                )
        if upload.join_problem:
            st.error(display.plain(upload.join_problem), icon=":material/error:")
