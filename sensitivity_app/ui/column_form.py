"""Ask which column is which."""

from typing import Any

import pandas as pd
import streamlit as st

from sensitivity_app.ui.widgets import Form
from sensitivity_core.data.columns import two_levels, usual_yes

LAYOUTS = {
    "long": "One row per person, with a column naming the matched set",
    "wide": "One row per matched set, with a column for each member",
    "differences": "One row per pair, with the difference in outcomes",
}


def _column(form: Form, label: str, field: str, table: pd.DataFrame, tip: str, optional: bool = False) -> Any:
    hint = "None" if optional else "Choose a column"
    return form.select(label, f"columns.{field}", list(table.columns), placeholder=hint, help=tip)


def _level(form: Form, label: str, path: str, table: pd.DataFrame, name: str | None) -> None:
    """Show which of a column's two values means yes, and let the user swap them."""
    labels = [] if name is None else form.analysis.memo.remember(
        ("two levels", id(table), name), lambda: two_levels(table, name)[1] if table[name].nunique() <= 12 else []
    )  # fmt: skip
    chosen = form.value(path)
    if name is not None and len(labels) == 2:
        wanted = chosen if chosen in labels else usual_yes(table, name, labels) or labels[1]
    else:
        wanted = None
    if wanted != chosen:
        form.set(path, wanted)
    if wanted is not None:
        form.switch(label, path, labels)


def arm(form: Form, table: pd.DataFrame, label: str = "Treatment", meaning: str = "Treated") -> None:
    name = _column(form, label, "treatment", table, "A column with two values.")
    _level(form, f"{meaning} means", "columns.treated", table, name)


def outcome(form: Form, table: pd.DataFrame, label: str = "Outcome") -> None:
    left, right = st.columns(2)
    with left:
        name = _column(form, label, "outcome", table, "A measurement, yes or no, or a follow-up time.")
        below = st.container()
    with right:
        tip = "If the outcome is a follow-up time: the column that says whether it ended in the event, such as death."
        event = _column(form, "Event, for survival only", "event", table, tip, optional=True)
    with right if event else below:
        _level(form, "The event is", "columns.event_value", table, event or name)


def columns(form: Form) -> None:
    table = form.analysis.table
    layout = form.select("How is the table laid out?", "columns.layout", LAYOUTS)
    if layout == "differences":
        _column(form, "Treated minus control", "outcome", table, "Each pair's difference in outcomes.")
    elif layout == "wide":
        outcome(form, table, "The treated subject's outcome")
        left, right = st.columns(2)
        with left:
            form.several("The controls' outcomes", "columns.controls", list(table.columns))
        if form.value("columns.event"):
            with right:
                form.several("The controls' events, in the same order", "columns.control_events", list(table.columns))
    else:
        first, second, rest = st.columns([1, 1, 2])
        with first:
            _column(form, "Matched set", "set_id", table, "The same label for everyone in a pair or set.")
        with second:
            arm(form, table)
        with rest:
            outcome(form, table)
