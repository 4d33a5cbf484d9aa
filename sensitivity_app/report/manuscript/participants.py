"""The first paragraph of Results: who was analysed, and who was not."""

import re
from collections.abc import Iterator
from typing import Literal

import pandas as pd

from sensitivity_app.display import formatting as fmt
from sensitivity_app.display.labels import label_of, row_heading
from sensitivity_app.findings import description_calls
from sensitivity_app.outcomes.kinds import outcome_of, wording
from sensitivity_app.report.manuscript import voice
from sensitivity_app.topics.match import uneven
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_core import InputError
from sensitivity_core.description.arms import IN_NO_SET
from sensitivity_core.phrases import counted, joined

_LEFT_OUT = re.compile(r"([\d,]+) (row|subject)s? left out(?::| for) (.*)\.")
# A note may end with advice to the author, which has no place in a manuscript.
_ADVICE = re.compile(r"(?<=\.) (If|Choose|Check) [^.]*\.$")


def _reason(analysis: Analysis, reason: str) -> str:
    """To follow a number of records."""
    if reason.startswith("missing "):
        return f"with a missing value of {label_of(analysis, reason.removeprefix('missing '))}"
    if reason.startswith("having "):
        return f"for {reason}"
    if reason.startswith("not known whether "):
        return f"for which it was {reason}".replace("whether treated", "whether they were treated")
    if lacking := re.fullmatch(r"in .* with no usable (\w+) subject", reason):
        member = "treated participant" if lacking[1] == "treated" else lacking[1]
        return f"whose {analysis.set_noun} had no {member} with complete data"
    return {"not in any matched set": "without a match", "not in any stratum": "in no stratum"}.get(
        reason, f"({reason})"
    )


def _unmatched_by_arm(analysis: Analysis, count: int) -> str:
    """In brackets, to follow the `count` of records that were in no set. It agrees with the flow diagram."""
    if (wanted := description_calls.unmatched(analysis)) is None:
        return ""
    try:
        arms = analysis.run(wanted)
    except InputError:
        # Figure 1's own place says why.
        return ""
    words = wording(voice.named(analysis))
    by_arm = f"{words.treated}, {arms['treated']:,}; {words.control}, {arms['control']:,}"
    # The rest have no known arm.
    return f" ({by_arm})" if arms["treated"] + arms["control"] == count else f" (among them {by_arm})"


def _exclusions(analysis: Analysis) -> Iterator[str]:
    """The study's notes, with those that count exclusions gathered into one sentence."""
    excluded, others = [], []
    for note in analysis.study.notes:
        if found := _LEFT_OUT.fullmatch(note):
            count = int(found[1].replace(",", ""))
            records = counted(count, "record" if found[2] == "row" else "participant")
            arms = _unmatched_by_arm(analysis, count) if found[3].startswith(IN_NO_SET) else ""
            excluded.append(f"{records} {_reason(analysis, found[3])}{arms}")
        elif "paired again" not in note:
            # Methods tells of any re-pairing.
            others.append(_ADVICE.sub("", note))
    if excluded:
        yield f"We excluded {joined(excluded)}."
    yield from others


def sentences(analysis: Analysis) -> Iterator[str]:
    study, words = analysis.study, wording(voice.named(analysis))
    tally, sizes = study.tally, ""
    if not study.paired:
        low, high = tally["smallest_set"], tally["largest_set"]
        sizes = f" of {low:,} members" if low == high else f" of {low:,} to {high:,} members"
    sample = "The analysis of the simulated data" if analysis.settings.simulated else "The analysis"
    yield (
        f"{sample} included {voice.sets(analysis)}{sizes}, with {tally['treated']:,} {words.treated} and "
        f"{tally['controls']:,} {words.control} (Figure 1)."
    )
    if study.reuse is not None and study.reuse.kind == "risk-sets":
        yield "A person was counted once for each set that they were in."
    yield from _exclusions(analysis)
    yield from outcome_of(analysis).tallies_in_a_paper(analysis)
    yield from _characteristics(analysis)


def balance(analysis: Analysis, sample: Literal["before", "after"]) -> pd.Series | None:
    """Each variable's largest absolute standardised difference in Table 1; None if it has none."""
    if not description_calls.variables(analysis):
        return None
    try:
        lines = analysis.run(description_calls.table_one(analysis))
    except InputError:
        # Table 1's own place says why.
        return None
    sizes = lines.difference[lines["sample"] == sample].abs().dropna().groupby(level=0).max()
    return None if sizes.empty else sizes


def _balance_by_size(analysis: Analysis) -> Iterator[str]:
    """Table 1 does not show the balance that an average effect in uneven sets rests on."""
    if (wanted := uneven.table_by_size(analysis)) is None or not (measure := uneven.measure_by_size(analysis)):
        return
    try:
        sizes = analysis.run(wanted).after.abs().dropna()
    except InputError:
        yield voice.gap(f"give the balance with each set weighted by its size, as in the {measure}")
        return
    if sizes.empty:
        return
    worst = row_heading(analysis, str(sizes.idxmax()), description_calls.variables(analysis))
    yield (
        f"With each set weighted by its size, as in the {measure}, the largest absolute standardised difference after "
        f"matching was {fmt.fixed(sizes.max(), 3)}, for {worst}."
    )


def _characteristics(analysis: Analysis) -> Iterator[str]:
    before, after = balance(analysis, "before"), balance(analysis, "after")
    if after is None:
        yield voice.gap("describe the participants' characteristics and their balance, beyond what Table 1 holds")
        return
    stage = "weighting by stratum" if analysis.study.shape == "strata" else "matching"
    worst = str(after.idxmax())
    earlier = ""
    if before is not None and worst in before:
        earlier = f" ({fmt.fixed(before[worst], 3)} before)"
    yield (
        f"Of the variables in Table 1, {label_of(analysis, worst)} had the largest absolute standardised difference "
        f"between the groups after {stage}, at {fmt.fixed(after.max(), 3)}{earlier}."
    )
    if before is not None and (first := str(before.idxmax())) != worst:
        yield f"Before {stage}, the largest was {fmt.fixed(before.max(), 3)}, for {label_of(analysis, first)}."
    yield from _balance_by_size(analysis)
    if description_calls.are_guessed(analysis):
        yield voice.gap("check that the variables in Table 1, which were picked automatically, are baseline covariates")
