"""What to do about people who are in more than one set. It is always the user's choice."""

from functools import partial
from typing import Any

from sensitivity_core.errors import InputError
from sensitivity_core.intake import names
from sensitivity_core.intake.questions import Draft, Option, Question
from sensitivity_core.intake.structure.answers import refusing
from sensitivity_core.intake.structure.profile import Profile, crossed, is_unique
from sensitivity_core.phrases import quoted

_JOIN = "A cohort matched with replacement: join the sets that share a person, and count each person once"
_RISK_SETS = "Risk-set sampling: each case's controls were drawn from those still at risk at that time"


def _choosing(roles: dict[str, Any], draft: Draft) -> Draft:
    return draft.with_roles(**roles).settling("design")


def _neither(text: str, evidence: str) -> Option:
    error = InputError(
        f"Some people are in more than one set, and would count more than once: {evidence}. Match again without "
        "replacement."
    )
    return refusing(text, error)


def question(draft: Draft, evidence: str, ids: dict[str, Any] | None) -> Question:
    """Return the question of how reused people came to be in several sets. `ids` is None if nothing identifies them."""
    options = []
    design = draft.roles.design if draft.by_hand else None
    if design in (None, "cohort") and ids is None:
        error = InputError(
            "Sets that were matched with replacement can be joined only if the table shows who is who. Export one row "
            "for each use of a person, with their ID, their set, their arm and their own outcome. Or match again "
            "without replacement."
        )
        options.append(refusing(_JOIN, error))
    elif design in (None, "cohort"):
        options.append(Option(_JOIN, partial(_choosing, {**(ids or {}), "reuse": "join", "design": "cohort"})))
    if design in (None, "case-control") and draft.roles.layout != "differences":
        roles = {**(ids or {}), "reuse": "risk-sets", "design": "case-control"}
        options.append(Option(_RISK_SETS, partial(_choosing, roles)))
    text = (
        f"Some people are in more than one set, as after matching with replacement: {evidence}. Taking such sets as "
        "independent gives too many false findings in a cohort. How were these made?"
    )
    return Question("reuse", text, (*options, _neither("In another way, or I would rather match again", evidence)))


def _person_id(profile: Profile, set_id: str) -> str | None:
    """Return the column that is named as an ID and never repeats within a set."""
    sets = profile.codes(set_id)
    ids = names.named(profile.names, r"^map$|\b(id|mrn|seqn)$")
    return next((name for name in ids if name != set_id and is_unique(crossed(profile.codes(name), sets))), None)


def _as_risk_sets(set_id: str, case: str, draft: Draft) -> Draft:
    draft = _choosing({"reuse": "risk-sets", "design": "case-control"}, draft)
    if draft.by_hand:
        return draft
    person = _person_id(Profile.of(draft), set_id)
    return draft.with_roles(layout="long", set_id=set_id, treatment=case, unit_id=person).settling("layout")


def risk_sets(draft: Draft) -> Draft | Question:
    """Return the draft, or ask about risk-set sampling if it has the columns of Stata's sttocc or Epi's ccwc."""
    columns = set(draft.table.columns)
    if not draft.matched or draft.roles.reuse is not None:
        return draft
    if {"_case", "_set", "_time"} <= columns:
        set_id, case, evidence = "_set", "_case", 'the table has the columns "_case", "_set" and "_time" of sttocc'
    elif {"Set", "Map", "Time", "Fail"} <= columns and not is_unique(Profile.of(draft).codes("Map")):
        set_id, case, evidence = "Set", "Fail", 'the table has the columns of ccwc, and people recur in "Map"'
    else:
        return draft
    text = (
        f"This looks like risk-set sampling: {evidence}. A control may then be in more than one set, and may later "
        "be a case. Is that how the controls were chosen?"
    )
    yes = Option(
        "Yes: each case's controls were drawn from those still at risk at that time",
        partial(_as_risk_sets, set_id, case),
    )
    return Question("risk sets", text, (yes, _neither("No", evidence)))


def weights_without_sets(weights: str, treatment: str) -> InputError:
    return InputError(
        f"The controls have unequal {quoted([weights])} while everyone else in {quoted([treatment])} has 1, and no "
        "column names the sets. MatchIt leaves that after matching with replacement. Export get_matches(m) in place "
        "of match.data(m): it has each person's id and subclass, so the sets can be joined. Or match again with "
        "replace = FALSE."
    )
