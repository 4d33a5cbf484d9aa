"""The flow diagram: a column of boxes for each arm, with those who leave set to one side."""

from collections.abc import Sequence
from itertools import zip_longest

from sensitivity_app.report.figures.sheet import LEADING, WIDTH, PrintFigure, Sheet, wrapped
from sensitivity_app.topics import description
from sensitivity_app.workspace.analysis import Analysis

_MARGIN, _GUTTER, _PAD, _GAP = 0.5, 3.0, 1.2, 4.0
#: From a column's left edge to the arrow that runs down it, and to the box of those who leave.
_STEM, _INDENT = 3.0, 7.0


def _boxes(sheet: Sheet, top: float, lefts: Sequence[float], width: float, texts: Sequence[list[str]]) -> float:
    """Draw a row of boxes of one height, leaving out those with no text, and return its bottom edge."""
    contents = [[line for text in box for line in wrapped(text, width - 2 * _PAD)] for box in texts]
    bottom = top + LEADING * max(map(len, contents)) + 2 * _PAD
    for left, lines in zip(lefts, contents, strict=True):
        if lines:
            sheet.box(left, top, left + width, bottom)
            sheet.write(left + _PAD, top + _PAD, lines)
    return bottom


def _with_count(label: str, count: int) -> str:
    return f"{label} (n\u00a0=\u00a0{count:,})"


def _leaving(sheet: Sheet, top: float, lefts: Sequence[float], width: float, reasons: Sequence[list[str]]) -> float:
    """Draw each arm's box of reasons for exclusion, and return the row's bottom edge."""
    listed = [[f"•\u00a0{reason}" for reason in own] if len(own) > 1 else own for own in reasons]
    bottom = _boxes(sheet, top, [left + _INDENT for left in lefts], width - _INDENT, listed)
    middle = (top + bottom) / 2
    for left, own in zip(lefts, reasons, strict=True):
        if own:
            sheet.stroke([left + _STEM, left + _INDENT], [middle, middle])
            sheet.mark(left + _INDENT - 0.7, middle, ">", 3)
    return bottom


def figure(analysis: Analysis) -> PrintFigure:
    """Return the paper's participant flow diagram."""
    flow, sheet = description.flow(analysis), Sheet()
    arms = range(len(flow.arms))
    width = (WIDTH - 2 * _MARGIN - _GUTTER * (len(arms) - 1)) / len(arms)
    lefts = [_MARGIN + arm * (width + _GUTTER) for arm in arms]
    if analysis.settings.simulated:
        sheet.write(_MARGIN, 0, ["Simulated data"])
    top = sheet.height + _MARGIN
    for left, name in zip(lefts, flow.arms, strict=True):
        sheet.write(left + width / 2, top, wrapped(name, width, bold=True), align="center", bold=True)
    top, in_words = sheet.height + _PAD, []
    for stage, following in zip_longest(flow.stages, flow.stages[1:]):
        boxes = [[_with_count(stage.label, count)] if count else [] for count in stage.counts]
        bottom = _boxes(sheet, top, lefts, width, boxes)
        by_arm = ", ".join(f"{count:,} {name}" for count, name in zip(stage.counts, flow.arms, strict=True))
        in_words.append(f"{stage.label}: {by_arm}.")
        if following is None:
            break
        top = bottom + _GAP
        reasons = [[_with_count(reason, count) for reason, count in stage.leaving(arm)] for arm in arms]
        if any(reasons):
            top = _leaving(sheet, bottom + _GAP / 2, lefts, width, reasons) + _GAP
        for left, present, remaining in zip(lefts, stage.counts, following.counts, strict=True):
            if remaining:
                sheet.stroke([left + _STEM] * 2, [bottom, top])
                sheet.mark(left + _STEM, top - 0.7, "v", 3)
            elif present:
                # Everyone leaves, so the stem ends level with the middle of their box.
                sheet.stroke([left + _STEM] * 2, [bottom, (bottom + top) / 2 - _GAP / 4])
    return PrintFigure(flow.title, flow.footnote, f"Flow diagram. {' '.join(in_words)}", sheet)
