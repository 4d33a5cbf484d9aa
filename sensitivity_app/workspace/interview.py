"""A proposal with the answers that led to it, so that one can be taken back, or given again for a changed table."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from msgspec import structs

from sensitivity_app.workspace.settings import Columns, Settings
from sensitivity_core import InputError
from sensitivity_core.intake.proposal import Proposal
from sensitivity_core.intake.questions import Draft, Question
from sensitivity_core.intake.roles import Roles

_COUNTS = re.compile(r"\s*\([^()]*\d[^()]*\)")


def roles_of(columns: Columns) -> Roles:
    return Roles(**{role: getattr(columns, role) for role in Roles.__struct_fields__})


def with_proposal(settings: Settings, proposal: Proposal) -> Settings:
    """Return the settings with the roles and steps that are settled so far."""
    columns = structs.replace(settings.columns, **structs.asdict(proposal.roles))
    return structs.replace(settings, columns=columns, steps=proposal.steps)


def _without_counts(text: str) -> str:
    """Return an answer's text without its counts, so that "Drug (40)" is the same answer as "Drug (39)"."""
    return _COUNTS.sub("", text)


@dataclass(frozen=True)
class Answer:
    """One answer to a question. `known` holds the roles as they stood when it was put."""

    key: str
    question: str
    chosen: tuple[str, ...]
    known: Roles
    changed_roles: bool
    added_steps: bool

    def repeated(self, question: Question, roles: Roles) -> list[str]:
        """Return the options that repeat this answer, or none unless it is the same question on the same columns."""
        same_question = question.key == self.key and _without_counts(question.text) == _without_counts(self.question)
        same_columns = all(getattr(roles, role) == value for role, value in structs.asdict(self.known).items() if value)
        if not (same_question and same_columns):
            return []
        offered = [option.text for option in question.options]
        if set(self.chosen) <= set(offered):
            return list(self.chosen)
        alike = [[text for text in offered if _without_counts(text) == _without_counts(old)] for old in self.chosen]
        return [texts[0] for texts in alike] if all(len(texts) == 1 for texts in alike) else []


@dataclass(frozen=True, eq=False)
class Interview:
    """The answers `given` from `start` to `proposal`. `earlier` ones wait in case their question comes up again."""

    start: Draft
    proposal: Proposal
    given: tuple[Answer, ...] = ()
    earlier: tuple[Answer, ...] = ()

    @classmethod
    def of(cls, start: Draft, earlier: Iterable[Answer] = ()) -> "Interview":
        return cls(start, Proposal.of(start), earlier=tuple(earlier))._caught_up()

    @classmethod
    def unasked(cls, start: Draft, problem: InputError | None = None, earlier: Iterable[Answer] = ()) -> "Interview":
        """Return an interview with no question: the roles stand, or `problem` must be dealt with first."""
        return cls(start, Proposal(start, problem=problem), earlier=tuple(earlier))

    @property
    def question(self) -> Question | None:
        return next(iter(self.proposal.questions), None)

    @property
    def finished(self) -> bool:
        return self.question is None and self.proposal.problem is None

    @property
    def answers(self) -> tuple[Answer, ...]:
        return (*self.given, *self.earlier)

    def answered(self, chosen: Sequence[str]) -> "Interview":
        return self._answered(chosen)._caught_up()

    def without(self, index: int) -> "Interview":
        """Return the interview with one of the given answers withdrawn, so that its question is open again."""
        withdrawn = self.given[index]
        return Interview.of(self.start, [answer for answer in self.answers if answer is not withdrawn])

    def _answered(self, chosen: Sequence[str]) -> "Interview":
        question, before = self.proposal.questions[0], self.proposal
        try:
            after = before.answer(question, chosen)
        except InputError as refusal:
            after = Proposal(before.draft, problem=refusal.with_traceback(None))
        answer = Answer(
            question.key,
            question.text,
            tuple(chosen),
            before.roles,
            changed_roles=after.roles != before.roles,
            added_steps=after.steps != before.steps,
        )
        return replace(self, proposal=after, given=(*self.given, answer))

    def _caught_up(self) -> "Interview":
        """Return the interview after giving again the earlier answers that still apply."""
        for answer in self.earlier:
            if self.question and (chosen := answer.repeated(self.question, self.proposal.roles)):
                rest = tuple(other for other in self.earlier if other is not answer)
                return replace(self, earlier=rest)._answered(chosen)._caught_up()
        return self
