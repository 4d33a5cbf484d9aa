"""A flow diagram, with a column of boxes for each arm. It is lists and text, so it can be read aloud and printed."""

from collections.abc import Sequence
from dataclasses import dataclass

from markupsafe import Markup

from sensitivity_app.display.live.markup import tag, variables


@dataclass(frozen=True)
class Stage:
    """A stage of the flow, with a count for each arm. Less those `removed`, by reason, they are the next stage's."""

    label: str
    counts: tuple[int, ...]
    removed: Sequence[tuple[str, tuple[int, ...]]] = ()

    def leaving(self, arm: int) -> list[tuple[str, int]]:
        """Return each reason for which anyone left this arm after the stage, with their number."""
        return [(reason, counts[arm]) for reason, counts in self.removed if counts[arm]]


@dataclass(frozen=True)
class Flow:
    """A participant flow diagram, as the pages, the report and the paper all draw it."""

    arms: tuple[str, ...]
    stages: Sequence[Stage]
    footnote: str = ""
    title: str = "Flow of people through the study"

    def html(self) -> str:
        """Return the diagram as a figure of nested lists."""
        arms = [self._arm(place) for place in range(len(self.arms))]
        diagram = tag("div", arms, css="gs-flow-arms", style=variables(stages=len(self.stages)))
        footnote = tag("p", self.footnote, css="gs-footnote") if self.footnote else ""
        return tag("figure", tag("figcaption", self.title), diagram, footnote, css="gs-flow")

    def _arm(self, place: int) -> Markup:
        boxes = [_stage(stage, place) for stage in self.stages if stage.counts[place]]
        name = self.arms[place]
        return tag("div", tag("strong", name), tag("ol", boxes, role="list", aria_label=name), css="gs-flow-arm")


def _stage(stage: Stage, place: int) -> Markup:
    box = tag("div", stage.label, " ", tag("b", f"{stage.counts[place]:,}"), css="gs-flow-box")
    if not (leaving := stage.leaving(place)):
        return tag("li", box)
    total = tag("b", f"{sum(count for _, count in leaving):,} left out")
    reasons = tag("ul", [tag("li", f"{reason} ({count:,})") for reason, count in leaving])
    return tag("li", box, tag("div", total, reasons, css="gs-flow-out"))
