"""Show the first rows of a table, and offer it as a download."""

import pandas as pd
import streamlit as st

from sensitivity_app.display.spreadsheets import csv_bytes
from sensitivity_app.shell import display, downloads
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_core import InputError

_PREVIEW_ROWS = 200
_PREVIEW_COLUMNS = 200


def preview(table: pd.DataFrame, what: str = "rows") -> None:
    """Show a table's first rows, with its size."""
    shown = table.iloc[:_PREVIEW_ROWS, :_PREVIEW_COLUMNS]
    st.dataframe(shown, hide_index=True, height=min(38 + 35 * len(shown), 283), placeholder="")
    amount = f"The first {len(shown):,} of {len(table):,}" if len(shown) < len(table) else f"All {len(table):,}"
    display.footnote(f"{amount} {what}, with {table.shape[1]:,} columns.")


def preview_prepared(analysis: Analysis) -> None:
    """Show the table after its preparation steps, or as it was read if one of them fails."""
    try:
        table = analysis.prepared
    except InputError:
        table = analysis.table
    preview(table, "simulated rows" if analysis.settings.simulated else "rows")


def download_table(table: pd.DataFrame, label: str, file_name: str) -> None:
    """Draw a button that downloads a table as CSV."""
    downloads.button(label, lambda: csv_bytes(table), file_name)
