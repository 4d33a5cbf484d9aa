"""The flow of people from the file to the analysis, in the study's own words."""

import pandas as pd

from sensitivity_app.display import arm_words
from sensitivity_app.display.flow import Flow, Stage
from sensitivity_app.display.labels import label_of
from sensitivity_app.display.table import titled
from sensitivity_app.findings import description_calls
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_core.data.sets import REPEAT
from sensitivity_core.description.arms import ARMS
from sensitivity_core.phrases import capitalised

_FILTERED = "did not have "


def _stage_labels(analysis: Analysis, counts: pd.DataFrame) -> dict[str, str]:
    reuse = analysis.study.reuse
    first = "In the table of counts" if analysis.settings.columns.layout == "counts" else "In the file"
    if (counts.reason == REPEAT).any() or (reuse is not None and reuse.kind == "risk-sets"):
        first = "Entries in the file"
    are_strata = arm_words.are_strata(analysis)
    return {
        "file": first,
        "eligible": "Eligible" if are_strata else "Available for matching",
        "matched": "In a stratum" if are_strata else "Matched",
        "complete": f"In usable {analysis.sets_noun}",
        "analysed": "Analysed",
    }


def _reason(analysis: Analysis, reason: str) -> str:
    """Return a reason for exclusion in words, with the column's label in place of its name."""
    if reason == REPEAT:
        return "Further entry of someone matched more than once"
    for opening in (_FILTERED, "missing "):
        rest = reason.removeprefix(opening)
        named = [name for name in map(str, analysis.table.columns) if f"{rest} ".startswith(f"{name} ")]
        if reason.startswith(opening) and named:
            column = max(named, key=len)
            reason = opening + label_of(analysis, column) + rest.removeprefix(column)
    return capitalised(reason)


def _footnote(analysis: Analysis, counts: pd.DataFrame) -> str:
    notes = arm_words.reuse_note(analysis)
    filtered = counts[counts.reason.str.startswith(_FILTERED)]
    if description_calls.is_matched_here(analysis) and len(filtered):
        notes.append(
            "Rows that were excluded before the match are not stored with it. They are counted as of unknown arm, "
            "and are in neither arm's first box."
        )
    if analysis.study.differences_only:
        notes.append("Each difference stands for one pair.")
    notes += [note for note in analysis.study.notes if "second file" in note and not note.startswith("Second file")]
    if analysis.study.re_pairing is not None:
        notes.append("Re-pairing changed partners, and lost nobody.")
    if not description_calls.is_matched_here(analysis):
        notes.append("Anyone who was excluded before these data were assembled is not counted.")
    if len(counts) > 3:
        notes.append("Each person is counted under the first reason that applied.")
    return " ".join(notes)


def flow(analysis: Analysis) -> Flow:
    """Return the participant flow diagram. It has a third arm only if somebody's arm is unknown."""
    counts = analysis.run(description_calls.flow(analysis))
    arms: tuple[str, ...] = arm_words.arm_names(analysis)
    if counts.unknown.any():
        arms = (*arms, "Arm unknown")
    labels, stages = _stage_labels(analysis, counts), []
    for stage, rows in counts.groupby(level=0, sort=False):
        present, *left = (tuple(row) for row in rows[list(ARMS[: len(arms)])].to_numpy().tolist())
        reasons = [_reason(analysis, reason) for reason in rows.reason.iloc[1:]]
        stages.append(Stage(labels[stage], present, list(zip(reasons, left, strict=True))))
    who = "periods" if analysis.study.design == "case-crossover" else "people"
    return Flow(arms, stages, _footnote(analysis, counts), titled(analysis, f"Flow of {who} through the study"))
