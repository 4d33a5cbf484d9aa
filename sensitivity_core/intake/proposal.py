"""Know or ask: settle each role on evidence, and put the rest to the user as questions."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from sensitivity_core.data.steps.step import Step
from sensitivity_core.data.study import Study
from sensitivity_core.errors import InputError
from sensitivity_core.files.notes import lightened
from sensitivity_core.intake.questions import Draft, Option, Question
from sensitivity_core.intake.roles import Roles, at_once, build
from sensitivity_core.intake.stages import STAGES
from sensitivity_core.progress import checkpoint

_MOST_LISTED = 12


def _listed(question: Question) -> str:
    """Return a question's options as text, parted by semicolons since they have commas of their own."""
    shown = [option.text for option in question.options]
    if len(shown) > _MOST_LISTED:
        shown[_MOST_LISTED:] = [f"and {len(shown) - _MOST_LISTED:,} more"]
    return "; ".join(shown)


@dataclass(frozen=True, eq=False)
class Proposal:
    """What a table seems to be. `questions` holds what must be asked next; an answer may lead to another.

    `problem` is why the table cannot be analysed, if that is already plain.
    """

    draft: Draft
    questions: tuple[Question, ...] = ()
    problem: InputError | None = None

    @classmethod
    def of(cls, draft: Draft) -> "Proposal":
        """Return the proposal that comes of running the stages until one asks or refuses."""
        if draft.problem is not None:
            return cls(draft, problem=draft.problem)
        for stage in STAGES:
            checkpoint()
            try:
                result = stage(draft)
            except InputError as error:
                return cls(draft, problem=error.with_traceback(None))
            if isinstance(result, Question):
                return cls(draft, (result,))
            draft = result
        return cls(draft)

    @property
    def roles(self) -> Roles:
        return self.draft.roles

    @property
    def steps(self) -> tuple[Step, ...]:
        return self.draft.steps

    def answer(self, question: Question, option: Option | str | Sequence[Option | str]) -> "Proposal":
        """Return the proposal after an answer: one of the question's options or its text, or several if allowed."""
        if question not in self.questions:
            raise InputError("That question is not open. Answer one of this proposal's own questions.")
        by_text = {offered.text: offered for offered in question.options}
        wanted = [str(option)] if isinstance(option, Option | str) else list(map(str, option))
        if not wanted or not set(wanted) <= set(by_text) or (len(wanted) > 1 and question.combine is None):
            raise InputError(f"That is not an answer to this question. Choose from: {_listed(question)}.")
        chosen = [by_text[text] for text in wanted]
        combined = question.combine(chosen) if question.combine and len(chosen) > 1 else chosen[0]
        return Proposal.of(combined.apply(self.draft.settling(question.key)))

    def study(self) -> Study:
        """Return the study, or raise `InputError` if a question is open or the table cannot be analysed."""
        if self.problem is not None:
            raise self.problem
        if self.questions:
            question = self.questions[0]
            raise InputError(f"A question is open. {question.text} Choose from: {_listed(question)}.")
        return build(at_once, self.draft.table, self.roles)


def propose(table: pd.DataFrame) -> Proposal:
    """Return a proposal of which column is which, as far as the table shows, with questions about the rest.

    A role is settled only on evidence: a matching program's signature, the table's structure, or a firm convention
    such as 0 and 1. `table` may have a row for each person, each matched set or each pair's difference, and is not
    changed.

    The result's `questions` each have a `text` and `options`; the first is the one to ask. `answer(question, option)`
    gives a new proposal. Once no question is open, `study()` gives the `Study`, or raises the `InputError` in
    `problem`, such as people who were matched with replacement. `roles` and `steps` say how the study was made.

    >>> table = pd.DataFrame({"pair": [1, 1, 2, 2], "arm": ["A", "B", "B", "A"], "outcome": [5.5, 2.5, 3.0, 4.0]})
    >>> proposal = propose(table)
    >>> question = proposal.questions[0]
    >>> proposal.answer(question, question.options[0]).study().differences().tolist()
    [3.0, 1.0]
    """
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"The table must be a pandas DataFrame, not {type(table).__name__}. Use read_table(path).")
    if table.empty:
        return Proposal(Draft(table), problem=InputError("The table is empty. Choose one with a row for each person."))
    return Proposal.of(Draft(lightened(table)))
