"""What a match found about its propensity model, its fine balance and its losses, and the notes that say so."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

from sensitivity_core.phrases import counted, quoted

#: Why a propensity model was penalised: the arms were separated, or some score was all but 0 or 1.
Ridge = Literal["separation", "extreme"]
#: "reached": the arms have the same shares. "uneven": the counts agree, but the sets differ in size. "ran_out": no
#: match has fewer controls from other categories. "unproven": another match may have fewer.
FineOutcome = Literal["reached", "uneven", "ran_out", "unproven"]

_NEAR_FINE = "Only near-fine balance was reached"


@dataclass(frozen=True)
class PropensityModel:
    """How a match's propensity score was fitted. The defaults also stand for a match that used none."""

    #: The exact, near-exact and finely balanced columns that joined the covariates, as categories.
    included: tuple[str, ...] = ()
    #: Those that had too many levels to join them.
    left_out: tuple[str, ...] = ()
    ridge: Ridge | None = None
    #: Whether everyone had the same score, so that neither a caliper nor the combined distance's penalty did anything.
    constant: bool = False

    def notes(self, *, has_caliper: bool, is_the_distance: bool) -> list[str]:
        """Return a sentence or two on each fact that is not the default."""
        notes = [f'The propensity model includes "{name}", as categories.' for name in self.included]
        notes += [f'The propensity model leaves out "{name}": it has too many levels.' for name in self.left_out]
        if self.ridge == "separation":
            notes.append(
                "The covariates predict treatment almost perfectly for some people (separation), so the propensity "
                "model was fitted with a ridge penalty. Those people have no comparable match: check the overlap."
            )
        elif self.ridge == "extreme":
            model = "model for the caliper" if has_caliper else "model"
            notes.append(
                "Some people's estimated chance of treatment is all but 0 or 1, as with an extreme value of a "
                f"covariate, so the propensity {model} was fitted with a ridge penalty. Check the overlap."
            )
        if self.constant:
            note = "The covariates do not predict treatment at all, so everyone has the same propensity score."
            if has_caliper:
                note += " The caliper therefore excludes nobody."
            if is_the_distance:
                note += " Partners were chosen at random: use the Mahalanobis distance to make them alike."
            notes.append(note)
        return notes


@dataclass(frozen=True)
class FineBalance:
    """How near a match came to fine balance."""

    outcome: FineOutcome
    #: The controls that came from other categories, and all the matched controls. Both are 0 if none did.
    astray: int = 0
    out_of: int = 0
    #: The columns whose categories were ranges.
    ranges: tuple[str, ...] = ()

    def note(self) -> str:
        """Return a sentence or two on whether fine balance was reached and, if not, why."""
        share = f"{_NEAR_FINE}: {self.astray:,} of {counted(self.out_of, 'control')}"
        note = {
            "reached": "Fine balance was reached: each category had the same share of the treated and of the controls.",
            "uneven": f"{_NEAR_FINE}: the counts agreed, but the controls of smaller sets weighed more.",
            "ran_out": f"{share} had to come from other categories, because suitable ones ran out.",
            "unproven": (
                f"{share} came from other categories, and another match of as many people may be better balanced."
            ),
        }[self.outcome]
        if self.ranges:
            note += f" For {quoted(self.ranges)}, the categories were ranges and not single values."
        return note


@dataclass(frozen=True)
class Losses:
    """How many people a match left out for the causes that other code needs to tell apart."""

    #: The treated who share their exactly matched values with no control.
    without_counterpart: int = 0
    #: The treated who were left out so that the arms are balanced.
    for_balance: int = 0
    #: The people of either arm who lack a required covariate, and the treated among them.
    incomplete: int = 0
    incomplete_treated: int = 0


def saved_losses(reasons: Iterable[str]) -> Losses:
    """Return the losses of a match saved in format 1 or 2, from the treated's reasons, whose words are fixed there."""
    counts = Counter(reasons)
    return Losses(
        without_counterpart=counts["nobody in the other arm has the same exactly matched values"],
        for_balance=counts["left out so that the arms are balanced"],
    )


def from_saved_notes(notes: Sequence[str]) -> tuple[PropensityModel, FineBalance | None]:
    """Return the facts of a match that was saved in format 1 or 2, which kept only the notes.

    The words below are fixed in those files, and must not follow a change to today's notes. `FineBalance.ranges`
    has the names as the note quoted them: the first six, with 60 characters of each.
    """

    def named(pattern: str) -> tuple[str, ...]:
        return tuple(parts[1] for note in notes if (parts := re.fullmatch(pattern, note, re.DOTALL)))

    def opens(words: str) -> bool:
        return any(note.startswith(words) for note in notes)

    ridge: Ridge | None = None
    if opens("The covariates predict treatment almost perfectly"):
        ridge = "separation"
    elif opens("Some people's estimated chance of treatment is all but 0 or 1"):
        ridge = "extreme"
    model = PropensityModel(
        named(r'The propensity model includes "(.*)", as categories\.'),
        named(r'The propensity model leaves out "(.*)": it has too many levels\.'),
        ridge,
        opens("The covariates do not predict treatment at all"),
    )
    fine = named(r"((?:Fine|Only near-fine) balance was reached: .*)")
    return model, _saved_fine_balance(fine[0]) if fine else None


def _saved_fine_balance(note: str) -> FineBalance:
    verdict, _, of_ranges = note.partition(". For ")
    ranges = tuple(re.findall(r'"(.*?)"(?=, | and )', of_ranges, re.DOTALL))
    counts = re.search(r"(\d[\d,]*) of (\d[\d,]*) controls? (had to come|came) from", verdict)
    if counts is None:
        return FineBalance("reached" if verdict.startswith("Fine") else "uneven", ranges=ranges)
    astray, out_of = (int(count.replace(",", "")) for count in counts.group(1, 2))
    return FineBalance("unproven" if counts[3] == "came" else "ran_out", astray, out_of, ranges)
