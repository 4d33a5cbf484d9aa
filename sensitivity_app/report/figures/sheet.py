"""A sheet one column wide, measured in millimetres from its top left. Matplotlib is imported on first use."""

import io
import threading
from dataclasses import dataclass, field
from functools import cache
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    from matplotlib.font_manager import FontProperties

FileKind = Literal["png", "pdf"]
WIDTH = 88.0
POINTS = 7.0
#: From one line of text to the next.
LEADING = 3.1
_MM_PER_INCH = 25.4
_FAMILIES = ("Arial", "Liberation Sans", "DejaVu Sans", "Noto Sans CJK JP", "Microsoft YaHei", "Arial Unicode MS")
# Matplotlib's fonts and settings are shared by all threads, and each browser tab has a thread.
_LOCK = threading.RLock()


@cache
def _font(bold: bool) -> "FontProperties":
    from matplotlib.font_manager import FontProperties, get_font_names

    installed = get_font_names()
    families = [family for family in _FAMILIES if family in installed]
    return FontProperties(family=families, size=POINTS, weight="bold" if bold else "normal")


def width_of(text: str, *, bold: bool = False) -> float:
    """Return the printed width of a line of text, in millimetres."""
    from matplotlib.textpath import text_to_path

    with _LOCK:
        points = text_to_path.get_text_width_height_descent(text, _font(bold), ismath=False)[0]
    return float(points) * _MM_PER_INCH / 72


def wrapped(text: str, width: float, *, bold: bool = False) -> list[str]:
    """Return the text as lines that fit `width`, breaking any word that is too long for one."""
    printable = "".join(letter if letter.isprintable() or letter == "\u00a0" else " " for letter in text)
    lines: list[str] = []
    for word in filter(None, printable.split(" ")):
        if lines and width_of(f"{lines[-1]} {word}", bold=bold) <= width:
            lines[-1] += f" {word}"
        elif width_of(word, bold=bold) <= width:
            lines.append(word)
        else:
            lines.append("")
            for letter in word:
                if width_of(lines[-1] + letter, bold=bold) > width:
                    lines.append("")
                lines[-1] += letter
    return lines


@dataclass
class Sheet:
    """A list of text and strokes to be drawn, which grows downwards to hold them."""

    height: float = 0.0
    texts: list[tuple[float, float, str, dict[str, Any]]] = field(default_factory=list)
    strokes: list[tuple[list[float], list[float], dict[str, Any]]] = field(default_factory=list)

    def write(self, x: float, top: float, lines: list[str], *, align: str = "left", bold: bool = False) -> float:
        """Add lines of text, and return their bottom edge."""
        for number, line in enumerate(lines):
            self.texts.append((x, top + LEADING * (number + 0.78), line, {"ha": align, "font": _font(bold)}))
        bottom = top + LEADING * len(lines)
        self.height = max(self.height, bottom)
        return bottom

    def stroke(self, xs: list[float], ys: list[float], **style: Any) -> None:
        self.strokes.append((xs, ys, {"color": "black", "linewidth": 0.6, **style}))
        self.height = max(self.height, *ys)

    def mark(self, x: float, y: float, marker: str, size: float, *, hollow: bool = False) -> None:
        face = "white" if hollow else "black"
        self.stroke([x], [y], marker=marker, markersize=size, markerfacecolor=face, markeredgewidth=0.6)

    def box(self, left: float, top: float, right: float, bottom: float) -> None:
        self.stroke([left, right, right, left, left], [top, top, bottom, bottom, top])

    def file(self, kind: FileKind, dpi: int = 600) -> bytes:
        """Return the sheet as the bytes of a PNG or PDF file."""
        from matplotlib import rc_context
        from matplotlib.figure import Figure
        from matplotlib.lines import Line2D

        height, file = self.height + 1, io.BytesIO()
        unsigned = {"Software": None} if kind == "png" else {"Creator": None, "Producer": None, "CreationDate": None}
        # Journals ask for TrueType fonts, which are type 42.
        with _LOCK, rc_context({"pdf.fonttype": 42, "text.usetex": False}):
            figure = Figure(figsize=(WIDTH / _MM_PER_INCH, height / _MM_PER_INCH))
            for xs, ys, style in self.strokes:
                figure.add_artist(Line2D([x / WIDTH for x in xs], [1 - y / height for y in ys], **style))
            for x, y, text, style in self.texts:
                figure.text(x / WIDTH, 1 - y / height, text, color="black", parse_math=False, **style)
            figure.savefig(file, format=kind, dpi=dpi, facecolor="white", metadata=unsigned)
        return file.getvalue()


@dataclass(frozen=True)
class PrintFigure:
    """A figure for the paper. `description` is its alternative text, for those who cannot see it."""

    title: str
    legend: str
    description: str
    sheet: Sheet
