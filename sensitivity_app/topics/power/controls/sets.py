"""Ask what kind of study is planned, and describe one of sets, risks or survival."""

from functools import partial
from typing import Any

import streamlit as st
from msgspec.structs import replace

from sensitivity_app.shell import display
from sensitivity_app.shell.binding import bound
from sensitivity_app.shell.widgets import form
from sensitivity_app.topics.power import pilot
from sensitivity_app.topics.power.set_kinds import KINDS, planned_study
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_app.workspace.settings import SetPlanOptions, changed
from sensitivity_core import InputError
from sensitivity_core.planning.set_power import MOST_CONTROLS, MOST_GROUPS

# Each field's least value, greatest value, step and help.
_RANGES: dict[str, tuple[float, float, float, str]] = {
    "sets": (1, 10**9, 50, "One for each treated person, or each case."),
    "risk": (0.0001, 99.9, 1.0, "Out of 100 controls, how many you expect it in."),
    "ratio": (0.001, 1000, 0.1, "Below 1 if the treatment or exposure protects."),
    "effect": (-1e12, 1e12, 0.1, "Treated minus control, in the outcome's unit."),
    "spread": (1e-9, 1e12, 0.1, "Of one person's outcome, among people as alike as those in a matched set."),
}


def kind() -> None:
    """Ask what kind of study is planned."""
    form.switch("What kind of study are you planning?", "power.sets.kind", KINDS)


def _store_percent(path: str, percent: float) -> None:
    form.set(path, round(percent / 100, 12))


def _store_group(index: int, field: str, value: Any) -> None:
    groups = list(form.value("power.sets.groups"))
    groups[index] = changed(groups[index], field, round(value / 100, 12) if field == "risk" else value)
    form.set("power.sets.groups", tuple(groups))


def _store_count(count: int) -> None:
    """Store the number of planned groups. A new group starts as a copy of the last."""
    groups = form.value("power.sets.groups")
    form.set("power.sets.groups", (groups + count * (replace(groups[-1], name=""),))[:count])


def _group_rows(plan: SetPlanOptions) -> None:
    labels, several = {"sets": "Matched sets", **planned_study(plan).fields}, len(plan.groups) > 1
    for index, group in enumerate(plan.groups):
        cells, suffix = st.columns(4 if several else 3), f", group {index + 1}" if several else ""
        if several:
            binding = bound(f"set group {index}:name", group.name, partial(_store_group, index, "name"))
            cells.pop(0).text_input(f"Name{suffix}", **binding)
        for cell, (field, label) in zip(cells, labels.items(), strict=True):
            low, high, step, tip = _RANGES[field]
            value = round(100 * group.risk, 10) if field == "risk" else getattr(group, field)
            store = partial(_store_group, index, field)
            with cell:
                form.number(
                    label + suffix, f"set group {index}:{field}", low, high, step, value=value, store=store, help=tip
                )


def _follow_up(plan: SetPlanOptions) -> None:
    length, period, lost = st.columns(3)
    with length:
        tip = "In years, or any unit. If people join over time and all stop on one date, give the average."
        form.number("Length of follow-up", "power.sets.follow_up", 0.001, 1e9, 1.0, help=tip)
    with period:
        tip = "In the same unit: 1 if you know the risk in a year, or 5 if you know the five-year risk."
        form.number("Period that the risk is for", "power.sets.period", 0.001, 1e9, 1.0, help=tip)
    with lost:
        path = "power.sets.lost"
        percent, store = round(100 * plan.lost, 10), partial(_store_percent, path)
        form.number("Lost to follow-up per period (%)", path, 0, 99.9, 1.0, value=percent, store=store)


def _fill(filled: SetPlanOptions) -> None:
    """Store a plan made from the loaded study, keeping the slider's Γ, which may have moved since."""
    form.set("power.sets", replace(filled, gamma=form.value("power.sets.gamma")))


def _from_study(analysis: Analysis) -> None:
    try:
        filled = pilot.from_study(analysis)
    except InputError as error:
        display.footnote(str(error))
        return
    tip = "Replaces the kind of study and its figures. A result that caught the eye tends to overstate the effect."
    st.button("Fill in from the loaded study", on_click=_fill, args=(filled,), help=tip)


def description(analysis: Analysis) -> None:
    """Ask for the planned sets, groups and any follow-up."""
    plan = analysis.settings.power.sets
    controls, groups, target, alpha, sides = st.columns([3, 3, 3, 3, 5])
    with controls:
        form.number("Controls in a set", "power.sets.controls", 1, MOST_CONTROLS, 1)
    with groups:
        tip = "More than 1 if the effect may differ between subgroups. Submax then tests everyone and each of them."
        form.number("Groups", "set groups", 1, MOST_GROUPS, 1, value=len(plan.groups), store=_store_count, help=tip)
    with target:
        form.number("Target power", "power.sets.target", 0.3, 0.99, 0.05)
    with alpha:
        form.number("Level α", "power.sets.alpha", 0.0001, 0.25, 0.005)
    with sides:
        tip = "Plan for the test that you will report. Analyses are two-sided by default."
        form.switch("Sides", "power.sets.two_sided", {False: "One-sided", True: "Two-sided"}, help=tip)
    _group_rows(plan)
    if planned_study(plan).has_follow_up:
        _follow_up(plan)
    _from_study(analysis)
