"""A plan of sets, risks or survival in words and tables."""

import math

from sensitivity_app.display import formatting as fmt
from sensitivity_app.display.table import Table
from sensitivity_app.topics.power import set_calls
from sensitivity_app.topics.power.set_kinds import planned_study
from sensitivity_app.topics.power.words import METHODS, SUBMAX, share, side
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_app.workspace.settings import SetPlanOptions
from sensitivity_core import SetPower
from sensitivity_core.phrases import capitalised

_NO_SIZE = "no size is enough"


def _test_name(plan: SetPlanOptions) -> str:
    study = planned_study(plan)
    return study.test_in_sets if plan.controls > 1 else study.test_in_pairs


def _size(plan: SetPlanOptions, power: SetPower, sets: float) -> str:
    counts = f"{sets * (plan.controls + 1):,.0f} people"
    if counted := planned_study(plan).counted:
        counts += f", about {sets * power.events_per_set:,.0f} {counted}"
    return f"{sets:,.0f} {'sets' if plan.controls > 1 else 'pairs'} ({counts})"


def _need_columns(plan: SetPlanOptions) -> list[str]:
    columns = [f"Sets for {plan.target:.0%}", "People"]
    if counted := planned_study(plan).counted:
        columns.append(f"Expected {counted}")
    return columns


def _need_cells(plan: SetPlanOptions, sets: float, people: float, events: float) -> list[str]:
    cells = [_NO_SIZE, fmt.DASH, fmt.DASH] if math.isnan(sets) else [f"{n:,.0f}" for n in (sets, people, events)]
    return cells[: len(_need_columns(plan))]


def finding(analysis: Analysis) -> str:
    """Return a paragraph on the plan's power, and the size that reaches the target."""
    plan, test = analysis.settings.power.sets, set_calls.tests(analysis)[0]
    power, sets = analysis.run(set_calls.power(analysis)), set_calls.needed(analysis, test)
    name, chosen = SUBMAX if test == "submax" else f"the {_test_name(plan)} test", side(plan.two_sided)
    sentences = [
        f"In a future 1:{plan.controls} study of {_size(plan, power, power.n_sets)}, {name} has a "
        f"{share(set_calls.power_at_gamma(analysis, test))} chance of a {chosen} finding (α = {plan.alpha:g}) that "
        f"withstands Γ = {fmt.gamma(plan.gamma)}."
    ]
    if sets is None:
        sentences.append(
            f"No sample size is enough for {plan.target:.0%} power: Γ must be clearly below the design sensitivity, "
            f"{fmt.fixed(power.design_sensitivity(test))}."
        )
    else:
        sentences.append(f"For {plan.target:.0%} it needs {_size(plan, power, sets)}.")
    if not plan.two_sided and (both := set_calls.needed(analysis, test, two_sided=True)) is not None:
        sentences.append(f"Two-sided, the default for analyses, it needs {both:,}.")
    return " ".join(sentences)


def sizes(analysis: Analysis) -> Table:
    """Return the table of each test's design sensitivity, power and needed size."""
    plan, power = analysis.settings.power.sets, analysis.run(set_calls.power(analysis))
    rows = []
    for test in set_calls.tests(analysis):
        sets = set_calls.needed(analysis, test) or math.nan
        need = _need_cells(plan, sets, sets * (plan.controls + 1), sets * power.events_per_set)
        reached = share(set_calls.power_at_gamma(analysis, test))
        rows.append([METHODS[test], fmt.fixed(power.design_sensitivity(test)), reached, *need])
    rise, fall = planned_study(plan).directions
    counts = "a finding in either direction" if plan.two_sided else f"only {rise if power.rises else fall}"
    return Table(
        f"{side(plan.two_sided).capitalize()} power at Γ = {fmt.gamma(plan.gamma)}",
        ["Test", "Design sensitivity", "Power as planned", *_need_columns(plan)],
        rows,
        f"{capitalised(_test_name(plan))} scores, at α = {plan.alpha:g}, counting {counts}. As a "
        "study grows, its power tends to 1 for any Γ below the design sensitivity, and to 0 for any above.",
    )


def by_controls(analysis: Analysis) -> Table:
    """Return the table of the size needed with each number of controls per set."""
    plan, test, counts = analysis.settings.power.sets, set_calls.tests(analysis)[0], set_calls.control_counts(analysis)
    table = analysis.ask(set_calls.power(analysis), lambda own: own.by_controls(plan.gamma, plan.target, test, counts))
    rows = [
        [
            f"1:{controls} (planned)" if controls == plan.controls else f"1:{controls}",
            fmt.fixed(row.design_sensitivity),
            *_need_cells(plan, row.sets, row.people, row.events),
        ]
        for controls, row in table.iterrows()
    ]
    study = planned_study(plan)
    footnote = (
        f"{METHODS[test]}. Each set has one {study.lone_member}. Further controls are taken to be matched as well as "
        f"the first. {study.controls_note}"
    ).rstrip()
    return Table(
        f"What each ratio of controls needs, {side(plan.two_sided)} at Γ = {fmt.gamma(plan.gamma)}",
        ["Ratio", "Design sensitivity", *_need_columns(plan)],
        rows,
        footnote,
    )


def plan(analysis: Analysis) -> Table:
    """Return the table of what was assumed, for a reader who does not see the form."""
    options = analysis.settings.power.sets
    study = planned_study(options)
    fields = study.fields
    limits = analysis.run(set_calls.power(analysis)).design_sensitivities.design_sensitivity
    several = len(options.groups) > 1
    rows = []
    for number, (group, limit) in enumerate(zip(options.groups, limits.iloc[-len(options.groups) :], strict=True), 1):
        values = [100 * group.risk if field == "risk" else getattr(group, field) for field in fields]
        name = group.name or (f"Group {number}" if several else "Everyone")
        rows.append([name, f"{group.sets:,}", *(f"{value:g}" for value in values), fmt.fixed(limit)])
    notes = [f"{study.label}, matched 1:{options.controls}."]
    if study.has_follow_up:
        notes.append(
            f"Follow-up lasts {options.follow_up:g} and a period {options.period:g}, in one unit of time. "
            f"In each period {100 * options.lost:g}% are lost."
        )
    if options.pilot:
        notes.append(f"The form was first filled from {options.pilot}.")
    return Table("The planned groups", ["Group", "Sets", *fields.values(), "Design sensitivity"], rows, " ".join(notes))


def assumptions(analysis: Analysis) -> str:
    """Return a footnote on what the power calculation assumes."""
    study = planned_study(analysis.settings.power.sets)
    return (
        f"The effects are taken as real, with in fact no hidden bias. {study.assumptions} Power is an approximation, "
        f"corrected for the guarded tails that an analysis uses by default. It is rough below 20 sets{study.too_few}."
    )
