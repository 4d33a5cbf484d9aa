"""Make strata from chosen columns."""

import math
import re
from contextlib import suppress

import streamlit as st
from msgspec.structs import replace

from sensitivity_app.shell import display
from sensitivity_app.shell.widgets import Form
from sensitivity_app.workspace.cuts import usual_cut
from sensitivity_core import InputError
from sensitivity_core.data.steps import Stratify
from sensitivity_core.intake.structure.answers import free_name
from sensitivity_core.phrases import counted, label


def _points(name: str, usual: tuple[float, ...]) -> tuple[float, ...]:
    typed = st.text_input(
        display.plain(f"Cut {name} at"),
        " ".join(map(label, usual)),
        key=f"stratify:cut:{name}",
        placeholder="No cut: each value is a level",
        help="One or more numbers with spaces between them, such as 40 60. A value at a cut goes above it.",
    )
    with suppress(ValueError):
        points = {float(word) for word in re.split(r",?\s+|;", typed.replace("−", "-")) if word}
        if all(map(math.isfinite, points)):
            return tuple(sorted(points))
    raise InputError(f'"{typed}" is not a list of cut points for {name}. Type numbers with spaces between, as 40 62.5.')


def _add(form: Form, step: Stratify, by_hand: bool) -> None:
    form.set("steps", (*form.value("steps"), step))
    if by_hand:
        form.set("columns", replace(form.value("columns"), set_id=step.into, strata=True))


def panel(form: Form, *, by_hand: bool) -> None:
    """Draw the choices that put people who are in no sets into strata."""
    with st.expander("Or compare people within strata", expanded=not by_hand), display.problems("stratify"):
        table, taken = form.analysis.prepared, form.value("columns").names()
        chosen = st.multiselect(
            "Stratify on",
            [name for name in table.columns if name not in taken],
            key="stratify:by",
            placeholder="Choose a few covariates measured before treatment",
            help="People who agree on all of these form a stratum. Leave out the treatment and the outcome.",
        )
        cuts = tuple((name, _points(name, usual)) for name in chosen if (usual := usual_cut(table, name)))
        step = Stratify(tuple(chosen), free_name(table, "stratum"), cuts)
        if chosen:
            display.footnote(f"This makes {counted(step.apply(table)[step.into].nunique(), 'stratum', 'strata')}.")
        st.button("Make these strata", disabled=not chosen, on_click=_add, args=[form, step, by_hand])
