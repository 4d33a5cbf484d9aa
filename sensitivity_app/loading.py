"""The calls that lead from the table to the study."""

from sensitivity_app.calls import TABLE, Call, Items, core
from sensitivity_app.settings import Columns, Settings
from sensitivity_core import InputError
from sensitivity_core.errors import joined

_NEEDED = {
    "long": {"set_id": "the matched set", "treatment": "the treatment", "outcome": "the outcome"},
    "wide": {"outcome": "the treated subject's outcome", "controls": "the controls' outcomes"},
    "differences": {"outcome": "the difference"},
}


class UnchosenError(InputError):
    """A choice is still to be made. It is a prompt, not a fault."""


def study_call(settings: Settings) -> Call:
    columns = settings.columns
    if missing := [what for field, what in _NEEDED[columns.layout].items() if not getattr(columns, field)]:
        raise UnchosenError(f"Choose the column for {joined(missing)}.")
    return _from_layout(TABLE, columns).named("study")


def _from_layout(table: Call, c: Columns) -> Call:
    if c.layout == "differences":
        return core("Study.from_differences", table, difference=c.outcome)
    if c.layout == "wide":
        return core(
            "Study.from_wide",
            table,
            treated=c.outcome,
            controls=c.controls,
            events=(c.event, *c.control_events) if c.event else None,
            event_value=c.event_value,
            member_covariates=Items(c.member_covariates) if c.member_covariates else None,
        )
    return core(
        "Study.from_long",
        table,
        set_id=c.set_id,
        treatment=c.treatment,
        treated=c.treated,
        outcome=c.outcome,
        event=c.event,
        event_value=c.event_value,
        unit_id=c.unit_id,
        unmatched=c.unmatched.strip() or None,
    )
