"""The table of results as a journal's forest plot, with its columns of figures."""

import math

import numpy as np

from sensitivity_app.display import formatting as fmt
from sensitivity_app.display.table import titled
from sensitivity_app.findings import effect_calls
from sensitivity_app.outcomes.kinds import wording
from sensitivity_app.report.figures.sheet import LEADING, WIDTH, PrintFigure, Sheet, width_of, wrapped
from sensitivity_app.report.manuscript.voice import named
from sensitivity_app.topics.effects import estimates, main_table
from sensitivity_app.topics.effects.main_table import Group, Line
from sensitivity_app.workspace.analysis import Analysis

# The columns, in millimetres: the labels' width, the plot's edges, and the middles and widths of the figures.
_LABELS, _LEFT, _RIGHT = 28.0, 30.5, 54.0
_EFFECT, _EFFECT_WIDTH, _VALUE, _VALUE_WIDTH = 66.0, 22.0, 82.6, 10.0
_MARGIN, _INDENT, _GAP = 0.5, 2.0, 1.2
_NO_BREAK = "\u00a0"


class _Axis:
    """It spans every finite limit and the value for no effect, and is logarithmic for a ratio."""

    def __init__(self, lines: list[Line], *, ratio: bool) -> None:
        self.ratio, self.null = ratio, float(ratio)
        places = [self._scaled(value) for line in lines for value in line.limits]
        finite = [0.0, *filter(math.isfinite, places)]
        pad = 0.1 * (max(finite) - min(finite) or 1)
        self.low, self.high = min(finite) - pad, max(finite) + pad

    def _scaled(self, value: float) -> float:
        if not self.ratio:
            return value
        return -math.inf if value <= 0 else math.log10(value)

    def is_open(self, value: float) -> bool:
        return math.isinf(self._scaled(value))

    def x(self, value: float) -> float:
        return float(np.interp(self._scaled(value), [self.low, self.high], [_LEFT, _RIGHT]))

    def ticks(self) -> list[float]:
        """No effect, and then round values, the roundest first, as long as their labels do not touch."""
        if self.ratio and self.high - self.low > 0.45:
            decades = range(math.floor(self.low), math.ceil(self.high) + 1)
            wanted = [multiple * 10.0**decade for multiple in (1, 2, 5) for decade in decades]
        else:
            reach = 10**self.high - 10**self.low if self.ratio else self.high - self.low
            step = fmt.round_step(reach, 5)
            wanted = [self.null + sign * count * step for count in (2, 4, 1, 3, 5) for sign in (1, -1)]
        kept = [self.null]
        for tick in wanted:
            if self.low <= self._scaled(tick) <= self.high and all(self._apart(tick, other) for other in kept):
                kept.append(tick)
        return kept

    def _apart(self, one: float, other: float) -> bool:
        return abs(self.x(one) - self.x(other)) > (width_of(f"{one:,g}") + width_of(f"{other:,g}")) / 2 + 1.2


def _counts(line: Line) -> str:
    seen = line.observed
    if "difference_mean" in seen:
        return f"{int(seen.sets):,}"
    people = [f"{int(seen[f'{arm}_people']):,}" for arm in ("treated", "control")]
    if "treated_events" not in seen:
        return " v ".join(people)
    return f"{int(seen.treated_events):,}/{people[0]} v {int(seen.control_events):,}/{people[1]}"


def _counts_heading(analysis: Analysis, line: Line) -> str:
    if "difference_mean" in line.observed:
        return "Pairs"
    words = wording(analysis)
    counted = f"{main_table.counted_noun(analysis).capitalize()}/n" if "treated_events" in line.observed else "n"
    return f"{counted}, {words.treated} v {words.control}"


def _rule(sheet: Sheet, y: float) -> None:
    sheet.stroke([_MARGIN, WIDTH - _MARGIN], [y, y])


def _headings(sheet: Sheet, analysis: Analysis, first: Line) -> None:
    if analysis.settings.simulated:
        sheet.write(_MARGIN, 0, ["Simulated data"])
    top = sheet.height + _MARGIN
    below = sheet.write(_MARGIN, top, ["Subgroup"], bold=True)
    sheet.write(_MARGIN, below, wrapped(_counts_heading(analysis, first), _RIGHT - 6))
    sheet.write(_EFFECT, top, ["Estimate", f"({estimates.level(analysis)} CI)"], align="center", bold=True)
    sheet.write(_VALUE, top, ["Holds", "to Γ"], align="center", bold=True)
    _rule(sheet, sheet.height + _GAP / 2)


def _interval(sheet: Sheet, axis: _Axis, line: Line, y: float, marker: str) -> None:
    first, last, low, high = line.limits
    if not (math.isnan(low) or math.isnan(high)):
        sheet.stroke([axis.x(low), axis.x(high)], [y, y], linewidth=0.9, linestyle=":" if line.descriptive else "-")
        for end, arrow in ((low, "<"), (high, ">")):
            if axis.is_open(end):
                sheet.mark(axis.x(end), y, arrow, 3)
    for estimate in {first, last}:
        if not math.isnan(estimate) and not axis.is_open(estimate):
            sheet.mark(axis.x(estimate), y, marker, 3.8, hollow=line.descriptive)


def _group(sheet: Sheet, axis: _Axis, group: Group) -> None:
    if group.heading:
        top = sheet.height + _GAP
        sheet.write(_MARGIN, top, wrapped(group.heading, _LABELS, bold=True), bold=True)
        if group.difference != main_table.NOT_TESTED:
            words = wrapped(
                f"P for difference {fmt.unbroken(group.difference).replace('to ', 'to' + _NO_BREAK)}",
                WIDTH - _RIGHT - 2 * _MARGIN,
            )
            sheet.write(WIDTH - _MARGIN, top, words, align="right")
    indent, is_everyone = _INDENT if group.heading else 0, not group.heading
    for line in group.lines:
        top = sheet.height + _GAP
        below = sheet.write(_MARGIN + indent, top, wrapped(line.label, _LABELS - indent), bold=is_everyone)
        sheet.write(_MARGIN + indent, below, wrapped(_counts(line), _LABELS - indent))
        figures = [*wrapped(line.estimate, _EFFECT_WIDTH), *wrapped(f"({line.interval})", _EFFECT_WIDTH)]
        sheet.write(_EFFECT, top, figures, align="center")
        value = line.sensitivity_value.replace("unbounded", "any")
        sheet.write(_VALUE, top, wrapped(value, _VALUE_WIDTH), align="center")
        _interval(sheet, axis, line, top + LEADING / 2, "D" if is_everyone else "s")


def _scale(sheet: Sheet, axis: _Axis, top: float, title: str) -> None:
    bottom = sheet.height + _GAP
    sheet.strokes.insert(0, ([axis.x(axis.null)] * 2, [top, bottom], {"color": "0.45", "linewidth": 0.6}))
    sheet.stroke([_LEFT, _RIGHT], [bottom, bottom])
    for tick in axis.ticks():
        sheet.stroke([axis.x(tick)] * 2, [bottom, bottom + 0.8])
        sheet.write(axis.x(tick), bottom + 1, [f"{tick:,g}"], align="center")
    sheet.write((_LEFT + _RIGHT) / 2, sheet.height + 0.5, wrapped(title, 70), align="center")


def figure(analysis: Analysis) -> PrintFigure:
    analysis = named(analysis)
    groups, measure, sheet = main_table.groups(analysis), effect_calls.measure(analysis), Sheet()
    lines = [line for group in groups for line in group.lines]
    axis, effect = _Axis(lines, ratio=measure.ratio), main_table.effect_heading(analysis)
    _headings(sheet, analysis, lines[0])
    top = sheet.height
    for group in groups:
        _group(sheet, axis, group)
    _scale(sheet, axis, top, f"{effect} (log scale)" if measure.ratio else effect)

    legend = [f"Marks are estimates and lines are {estimates.level(analysis)} intervals (CI), with no hidden bias."]
    if any(axis.is_open(end) for line in lines for end in line.limits):
        legend.append("An arrowhead marks an interval with no limit on that side.")
    if any(line.descriptive for line in lines):
        legend.append("Hollow marks with dotted lines are descriptive: the tree was grown on these outcomes.")
    legend += [main_table.value_note(analysis), main_table.difference_note(analysis)]
    said = [
        f"{group.heading} {line.label}: {line.estimate} ({line.interval}).".strip()
        for group in groups
        for line in group.lines
    ]
    scope = ", overall and by subgroup" if len(groups) > 1 else ""
    title = titled(analysis, f"Forest plot of the {measure.name(analysis)}{scope}")
    return PrintFigure(title, " ".join(filter(None, legend)), f"Forest plot. {effect}. {' '.join(said)}", sheet)
