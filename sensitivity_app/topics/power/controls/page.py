"""Describe a future study, and simulate it."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

import streamlit as st
from msgspec.structs import replace
from streamlit.delta_generator import DeltaGenerator

from sensitivity_app.display.blocks import Block
from sensitivity_app.display.sections import Section
from sensitivity_app.forms import method_choices, subgroup_choices
from sensitivity_app.outcomes.kinds import outcome_of
from sensitivity_app.shell import display, progress
from sensitivity_app.shell.binding import Store, bound_choice, bound_number
from sensitivity_app.shell.drawing import Control, Draw
from sensitivity_app.shell.widgets import form
from sensitivity_app.topics.power import calls, sections, set_calls, words
from sensitivity_app.topics.power.controls import cluster
from sensitivity_app.topics.power.controls import sets as set_controls
from sensitivity_app.topics.power.presets import PRESETS
from sensitivity_app.topics.power.words import METHODS
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_app.workspace.settings import Group, PowerOptions, changed
from sensitivity_core.scores.catalogue import STATISTICS, suited

_OWN = "The loaded study's own differences"
_IN_FULL = "power in full"
_DISTRIBUTIONS = {"normal": "Normal", "logistic": "Logistic", "t": "t (heavy tails)"}


def _start(analysis: Analysis, name: str | None) -> None:
    sets = analysis.settings.power.sets
    if name == _OWN:
        statistic = outcome_of(analysis).planning_statistic(analysis)
        test = replace(analysis.settings.test, statistic=statistic)
        two_sided = test.alternative == "two-sided"
        own = PowerOptions(own=True, test=test, two_sided=two_sided, gamma=analysis.settings.gamma, sets=sets)
        form.set("power", own)
    elif name is not None:
        form.set("power", replace(PRESETS[name], sets=sets))


def question(analysis: Analysis) -> None:
    """Ask for the plan's starting point, its sides and its target power."""
    options = analysis.settings.power
    start, sides, target = st.columns([5, 4, 2])
    same = (
        name
        for name, preset in PRESETS.items()
        if replace(options, gamma=preset.gamma, target=preset.target, two_sided=preset.two_sided, sets=preset.sets)
        == preset
    )
    can_resample = analysis.study.paired and outcome_of(analysis).planning_statistic(analysis) is not None
    names = [_OWN, *PRESETS] if can_resample else list(PRESETS)
    binding = bound_choice("preset", _OWN if options.own else next(same, None), partial(_start, analysis), names)
    start.selectbox("Start from", placeholder="Your own description", **binding)
    with sides:
        tip = "Plan for the test that you will report. Analyses are two-sided by default; the papers' are one-sided."
        form.switch("Sides", "power.two_sided", {False: "One-sided", True: "Two-sided"}, help=tip)
    with target:
        form.number("Target power", "power.target", 0.3, 0.99, 0.05)


def _store_group(index: int, field: str, value: Any) -> None:
    groups = list(calls.groups(form.value("power")))
    groups[index] = changed(groups[index], field, value)
    form.set("power.groups", tuple(groups))


def _group_cells(cells: Sequence[DeltaGenerator], index: int, group: Group) -> None:
    def held(field: str) -> tuple[str, Any, Store]:
        return f"group {index}:{field}", getattr(group, field), partial(_store_group, index, field)

    suffix = f", group {index + 1}"
    cells[0].number_input(f"Pairs{suffix}", **bound_number(*held("pairs"), 1, 10**9, 50))
    cells[1].number_input(f"Effect{suffix}", **bound_number(*held("effect"), -1e12, 1e12, 0.1))
    cells[2].number_input(f"Spread{suffix}", **bound_number(*held("spread"), 1e-9, 1e12, 0.1))
    cells[3].selectbox(f"Errors{suffix}", **bound_choice(*held("law"), _DISTRIBUTIONS, _DISTRIBUTIONS.__getitem__))
    if group.law == "t":
        cells[4].number_input(f"Degrees of freedom{suffix}", **bound_number(*held("freedom"), 3, 1e3, 1.0))


def _group_rows(options: PowerOptions) -> None:
    names, counts = calls.modifier_names(options), (options.first_levels, options.second_levels)
    for index, (levels, group) in enumerate(zip(calls.levels(options), calls.groups(options), strict=True)):
        label, *cells = st.columns([3, 2, 2, 2, 2, 2], vertical_alignment="bottom")
        with label:
            display.text(
                ", ".join(f"{n} = {k}" for n, k, most in zip(names, levels, counts, strict=True) if most > 1)
                or "Everyone"
            )
        _group_cells(cells, index, group)
    display.footnote(
        "A pair's treated-minus-control difference is the effect, plus the spread times an error. For a yes/no "
        "or survival outcome, or several controls, choose another kind of study above."
    )


def description(analysis: Analysis) -> None:
    """Ask for the planned groups of pairs, and for the statistic."""
    options = analysis.settings.power
    if options.own:
        subgroup_choices.split_choice(analysis)
        form.number(
            "Pairs in all", "power.own_pairs", 2, None, 100, value=options.own_pairs or analysis.study.n_sets, width=260
        )
        differences = "simulated differences" if analysis.settings.simulated else "differences"
        display.footnote(
            f"The {differences} in {analysis.settings.title} are taken as "
            "the truth, in the direction they point. A result that caught the eye tends to overstate the effect."
        )
    else:
        for column, field in zip(st.columns(4), ("first", "first_levels", "second", "second_levels"), strict=True):
            with column:
                if field.endswith("levels"):
                    form.number(
                        f"Levels of the {field[:-7]}", f"power.{field}", 1, 8 if field == "first_levels" else 3, 1
                    )
                else:
                    form.text(f"Name of the {field} modifier", f"power.{field}")
        _group_rows(options)
    with st.expander("Statistic, level and further modifiers"):
        names = {name: STATISTICS[name].label for name in suited("measured", "pairs")}
        method_choices.tuning(form.select("Statistic", "power.test.statistic", names), "power.test")
        tip = "A two-sided test spends half of it in each direction."
        form.number("Level α", "power.test.alpha", 0.0001, 0.25, 0.005, help=tip)
        form.switch("Scoring of subgroups", "power.scoring", {"within": "Within cells", "pooled": "Pooled"})
        tip = "Yes/no covariates that you would test, and pay for, although they modify nothing."
        form.number("Idle modifiers", "power.idle", 0, 6, 1, help=tip)


def simulation_options() -> None:
    """Ask for the methods to simulate, the number of replicates and the trees' options."""
    left, right = st.columns([4, 1])
    with left:
        form.several("Methods to simulate", "power.methods", METHODS)
    with right:
        form.number("Replicates", "power.replicates", 100, 1_000_000, 1000)
    options = form.value("power")
    if options.cell_scores or not options.tree_ranks:
        display.footnote(
            "These simulated trees are not grown and scored as an analysis's are. To plan for an analysis, under "
            "Simulation options fit the tree to ranks and do not score cell by cell."
        )
    with st.expander("Simulation options"):
        form.number("Truncation", "power.truncation", 0.01, 1, 0.05, help="For the truncated product.")
        form.number("Tree complexity (cp)", "power.cp", 0, 1, 0.005, help="Smaller grows more branches.")
        form.number("Fewest pairs in a leaf", "power.min_leaf", 1, None, 1)
        form.number(
            "Share of pairs that grow the tree", "power.tree_share", 0.05, 1, 0.1, help="The exactly matched ones."
        )
        form.toggle("The tree must find the cut points", "power.by_position", help="It sees only the pairs' order.")
        tip = "An analysis does. Lee's simulation fits the absolute differences themselves."
        form.toggle("Fit the tree to ranks", "power.tree_ranks", help=tip)
        tip = "As inferred for Lee's simulation. An analysis scores each leaf as a whole."
        form.toggle("Score a leaf cell by cell", "power.cell_scores", help=tip)
        tip = "As in Hsu 2015. The groups' sizes then vary from one simulated study to the next."
        form.toggle("Draw each pair's modifiers at random", "power.random_covariates", help=tip)
        tip = "The same seed and replicates give the same result on any number of cores, however often you stop."
        form.number("Seed", "power.seed", 0, 10**9, 1, help=tip)


def run(analysis: Analysis) -> None:
    """Draw the button that runs the simulation. Any click interrupts the run, and what is done so far is kept."""
    options = analysis.settings.power
    simulation = words.running_simulation(analysis)
    cluster.show_failure()
    place = st.empty()
    if simulation.replicates >= options.replicates:
        return
    label = "Continue" if simulation.replicates else "Simulate"
    if place.button(label, key="simulate", type="primary", icon=":material/play_arrow:"):
        with progress.stoppable(place) as report:
            cluster.simulate(simulation, options, report)
        st.rerun()


def _ask_kind(analysis: Analysis, draw: Draw) -> None:
    set_controls.kind()
    draw()


def _describe(analysis: Analysis, draw: Draw) -> None:
    st.header("The study that you plan", anchor=False)
    if set_calls.chosen(analysis):
        set_controls.description(analysis)
    else:
        question(analysis)
        description(analysis)
    draw()
    st.toggle("Compare tests and sizes at this Γ", key=_IN_FULL, help="It is worked out when you let go of the slider.")


def _in_full_if_asked(analysis: Analysis) -> Iterable[Block]:
    """Return the full comparison of tests only on request, as it is too slow for every move of the slider."""
    return sections.IN_FULL.make(analysis) if st.session_state.get(_IN_FULL) else ()


def _simulate(analysis: Analysis, draw: Draw) -> None:
    if set_calls.chosen(analysis):
        return
    st.header("Simulate it", anchor=False)
    display.text("Simulation checks the formulas, and covers the methods that have none: combined groups, and trees.")
    simulation_options()
    run(analysis)
    draw()


_ON_REQUEST = Section(_in_full_if_asked)
SECTIONS = [_ON_REQUEST if section is sections.IN_FULL else section for section in sections.TOPIC.sections]
CONTROLS: dict[Section, Control] = {
    sections.FINDING: _ask_kind,
    sections.ASSUMED: _describe,
    sections.SIMULATED: _simulate,
}
