"""How to read a file, the limits on its size, and the error that asks the user to choose."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from sensitivity_core.errors import InputError
from sensitivity_core.phrases import quoted

MAX_BYTES = 200 * 2**20
MAX_UNPACKED = 500 * 2**20
#: Delimited text costs the most for each byte.
MAX_DELIMITED = 250 * 2**20
MAX_ROWS = 5_000_000
MAX_COLUMNS = 10_000
MAX_CELLS = 50_000_000
#: A sheet's cells, and R's strings, pass through Python one by one.
MAX_SINGLE_CELLS = 20_000_000
SAVE_LESS = "Save only the matched rows and the columns you need."


@dataclass(frozen=True)
class Options:
    """How to read a file. Each option is detected where it is None."""

    sheet: str | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    header_row: int | None = None
    missing: tuple[str, ...] = ()


class ChoiceError(InputError):
    """The file can be read in several ways. Setting `option` to one of `choices` settles it.

    `previews` shows what some of the file's text becomes under each choice.
    """

    def __init__(
        self, message: str, option: str, choices: Sequence[str], previews: Mapping[str, str] | None = None
    ) -> None:
        super().__init__(message)
        self.option, self.choices, self.previews = option, tuple(choices), dict(previews or {})


def _size(size: int) -> str:
    return f"{size // 2**30} GB" if size >= 2**30 else f"{size // 2**20} MB"


def unpacked_limit(size: float, most: int | None = None) -> None:
    if size > (most := most or MAX_UNPACKED):
        raise InputError(f"The file unpacks to more than {_size(most)}, which is the limit for its format. {SAVE_LESS}")


def text_limit(sizes: Mapping[str, float], most: int | None = None) -> None:
    """Raise `InputError` if the columns' bytes of text, counted for every row, come to more than the limit."""
    if sum(sizes.values()) > (most := most or MAX_UNPACKED):
        raise InputError(
            f"Written out for every row, the table's text comes to more than {_size(most)}, which is the limit. Column "
            f"{quoted([max(sizes, key=sizes.__getitem__)])} has the most. Remove that column, or shorten its text."
        )


def column_limit(columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise InputError(f"The table has more than {MAX_COLUMNS:,} columns, which is the limit. Keep those you need.")


def row_limit(rows: int) -> None:
    if rows > MAX_ROWS:
        raise InputError(f"The table has more than {MAX_ROWS:,} rows, which is the limit. Keep the matched rows only.")


def size_limits(rows: int, columns: int, most_cells: int | None = None) -> None:
    row_limit(rows)
    column_limit(columns)
    if rows * columns > (most_cells := most_cells or MAX_CELLS):
        raise InputError(
            f"The table has {rows:,} rows and {columns:,} columns, and the limit is {most_cells:,} cells. {SAVE_LESS}"
        )


def choose(likely: list[str], every: list[str], wanted: str | None, noun: str) -> str:
    """Return the sheet, object or file that is `wanted`, in any letter case; or else the only likely one."""
    if wanted in every:
        return str(wanted)
    if wanted is None and len(likely) == 1:
        return likely[0]
    alike = [name for name in every if wanted is not None and name.strip().casefold() == str(wanted).strip().casefold()]
    if len(alike) == 1:
        return alike[0]
    problem = f'There is no {noun} "{wanted}"' if wanted is not None else f"The file has several {noun}s with data"
    raise ChoiceError(f"{problem}. Choose one of {quoted(every, most=12)} (in Python, sheet=).", "sheet", every)
