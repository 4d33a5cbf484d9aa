"""Names match in any letter case."""

from dataclasses import replace

from sensitivity_core.data import columns
from sensitivity_core.intake.questions import Draft


def spelling(draft: Draft) -> Draft:
    """Return the draft with its chosen columns spelled as the table does. One that the table lacks is refused."""

    def spelled(name: str) -> str:
        return str(columns.column(draft.table, name).name)

    roles = draft.roles
    in_use = {"outcome"} if roles.layout == "differences" else {"outcome", "event"}
    if roles.layout in ("long", "partners"):
        in_use.add("treatment")
    if roles.layout == "long" and draft.matched:
        in_use.add("set_id")
    if roles.design != "cohort":
        in_use.discard("event")
    draft = draft.with_roles(**{role: spelled(name) for role in in_use if (name := getattr(roles, role)) is not None})
    if roles.layout == "wide":
        events = tuple(map(spelled, roles.control_events)) if roles.event else roles.control_events
        draft = draft.with_roles(controls=tuple(map(spelled, roles.controls)), control_events=events)
    return replace(draft, covariates=tuple(columns.spelled(draft.table, name) for name in draft.covariates))
