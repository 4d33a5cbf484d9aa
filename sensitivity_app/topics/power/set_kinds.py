"""All that differs between the kinds of future study that a plan of sets can describe."""

from collections.abc import Callable
from typing import NamedTuple, TypedDict

from sensitivity_app.workspace.calls import Call, call
from sensitivity_app.workspace.settings import SetPlanOptions
from sensitivity_core import SetPower


class _Level(TypedDict):
    alpha: float
    two_sided: bool


def _level(plan: SetPlanOptions) -> _Level:
    return {"alpha": plan.alpha, "two_sided": plan.two_sided}


def _of_means(plan: SetPlanOptions) -> Call[SetPower]:
    sets = [group.sets for group in plan.groups]
    effects, spreads = [group.effect for group in plan.groups], [group.spread for group in plan.groups]
    return call(SetPower, "measured", effects, sets, controls=plan.controls, spread=spreads, **_level(plan))


def _of_odds(plan: SetPlanOptions) -> Call[SetPower]:
    sets = [group.sets for group in plan.groups]
    ratios, risks = [group.ratio for group in plan.groups], [group.risk for group in plan.groups]
    return call(SetPower, "binary", ratios, sets, controls=plan.controls, risk=risks, **_level(plan))


def _of_hazards(plan: SetPlanOptions) -> Call[SetPower]:
    return call(
        SetPower,
        "survival",
        [group.ratio for group in plan.groups],
        [group.sets for group in plan.groups],
        controls=plan.controls,
        risk=[group.risk for group in plan.groups],
        follow_up=plan.follow_up / plan.period,
        lost=plan.lost,
        **_level(plan),
    )


class PlannedStudy(NamedTuple):
    """A kind of future study."""

    label: str
    power: Callable[[SetPlanOptions], Call[SetPower]]
    #: The fields of a group that it asks for, and their labels. A risk is shown as a percentage.
    fields: dict[str, str]
    #: What a one-sided test looks for, when the outcome rises and when it falls.
    directions: tuple[str, str]
    test_in_pairs: str
    test_in_sets: str
    assumptions: str
    #: What is counted beside the people, such as "events"; empty if nothing is.
    counted: str = ""
    #: When too few of those make the approximation rough, to follow "It is rough below 20 sets".
    too_few: str = ""
    #: The member of whom each set has one.
    lone_member: str = "treated person"
    #: Whether it asks for the length of follow-up and the losses to it.
    has_follow_up: bool = False
    #: A sentence for the table that compares numbers of controls.
    controls_note: str = ""


_YES_NO = PlannedStudy(
    label="A yes/no outcome",
    power=_of_odds,
    fields={"risk": "Controls' risk (%)", "ratio": "Odds ratio"},
    directions=("more events among the treated", "fewer events among the treated"),
    test_in_pairs="McNemar",
    test_in_sets="Mantel-Haenszel",
    assumptions=(
        "Members of a set are independent, with the group's risk. If they tend to be alike, plan for more sets."
    ),
    counted="events",
    too_few=", or if either arm expects fewer than 20 events",
)
_PLANNED = {
    "measured": PlannedStudy(
        label="A measurement, with several controls each",
        power=_of_means,
        fields={"effect": "Difference in means", "spread": "Standard deviation"},
        directions=("higher outcomes among the treated", "lower outcomes among the treated"),
        test_in_pairs="Huber's M",
        test_in_sets="Huber's M",
        assumptions="Outcomes are Normal. The standard deviation is that between the people of one matched set.",
    ),
    "binary": _YES_NO,
    "survival": PlannedStudy(
        label="Time to an event (survival)",
        power=_of_hazards,
        fields={"risk": "Controls' risk per period (%)", "ratio": "Hazard ratio"},
        directions=("earlier events among the treated", "later events among the treated"),
        test_in_pairs="Prentice-Wilcoxon",
        test_in_sets="stratified log-rank",
        assumptions=(
            "Hazards are constant, loss is unrelated to treatment and outcome, and whoever is not lost is followed "
            "to the end. Members of a set are independent; if they tend to share their fate, plan for more sets."
        ),
        counted="events",
        too_few=_YES_NO.too_few,
        has_follow_up=True,
        controls_note="Pairs use the Prentice-Wilcoxon test, and larger sets the stratified log-rank test.",
    ),
    "case-control": _YES_NO._replace(
        label="A case-control study",
        fields={"risk": "Controls exposed (%)", "ratio": "Odds ratio"},
        directions=("more exposure among cases", "less exposure among cases"),
        counted="exposed",
        too_few=", or if the cases or the controls are expected to include fewer than 20 exposed",
        lone_member="case",
    ),
}
#: The menu. A plan of pair differences has a form and calls of its own.
KINDS = {"pairs": "A measurement, in pairs", **{key: study.label for key, study in _PLANNED.items()}}


def planned_study(plan: SetPlanOptions) -> PlannedStudy:
    """Return the form's fields, the words and the power call for a plan's kind of study."""
    return _PLANNED[plan.kind]
