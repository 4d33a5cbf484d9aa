"""Table 1 and the flow diagram on a page, each folded, with Table 1's choices."""

import streamlit as st

from sensitivity_app.display.labels import label_of
from sensitivity_app.findings import description_calls
from sensitivity_app.shell import display, drawing
from sensitivity_app.shell.drawing import Draw
from sensitivity_app.shell.widgets import form
from sensitivity_app.topics.description import sections
from sensitivity_app.workspace.analysis import TREE, Analysis
from sensitivity_core.data.columns import is_numeric


def _choices(analysis: Analysis, draw: Draw) -> None:
    source, shown = analysis.study.source, description_calls.variables(analysis)
    if shown:
        quantities = [
            name for name in shown if is_numeric(source, name) and not source[name].dropna().isin([0, 1]).all()
        ]
        coded = description_calls.categories(analysis)
        quantities = [name for name in quantities if name not in coded]
        splits = {name: "The tree's leaves" if name == TREE else label_of(analysis, name) for name in analysis.splits}
        left, right = st.columns(2)
        with left:
            form.several(
                "Give the median and quartiles of",
                "description.medians",
                {name: label_of(analysis, name) for name in quantities},
                placeholder="None: means and SDs",
                help="A median suits a skewed variable.",
            )
        with right:
            form.select(
                "Add a table for each subgroup of",
                "description.split",
                splits,
                placeholder="No subgroups",
                help="These are the modifiers chosen on the Subgroups page.",
            )
    draw()


def table_one(analysis: Analysis, page: str, *, expanded: bool = False) -> None:
    """Draw Table 1 in a fold. It is worked out only while that is open."""
    fold = st.expander("Table 1: characteristics of each arm", expanded, key=f"table one:{page}", on_change="rerun")
    if fold.open:
        with fold, display.problems("table one"):
            drawing.sections([sections.TABLE_ONE], analysis, {sections.TABLE_ONE: _choices})


def flow(analysis: Analysis) -> None:
    fold = st.expander("Flow diagram: from the file to the analysis", key="flow diagram", on_change="rerun")
    if fold.open:
        with fold:
            drawing.sections([sections.FLOW], analysis)


def is_only_check(analysis: Analysis) -> bool:
    """Return whether Table 1 is all that is known of balance, because no covariate has been named for it."""
    return analysis.match is None and not analysis.recipe.baseline_covariates
