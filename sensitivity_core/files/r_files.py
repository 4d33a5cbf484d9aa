"""Tables from R's .rds files and workspaces."""

from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from sensitivity_core.errors import InputError
from sensitivity_core.files.options import Options, choose, row_limit, size_limits
from sensitivity_core.files.r_objects import RObject, parse
from sensitivity_core.files.typed import DAY, dates, tidy

# Where a Surv matrix keeps the time, the event and any start of follow-up, by its type.
_SURV_COLUMNS = {"right": (0, 1), "mright": (0, 1), "counting": (1, 2, 0), "mcounting": (1, 2, 0)}
_VECTORS = ("INT", "REAL", "LGL", "STR")


def read(content: bytes, options: Options) -> pd.DataFrame:
    saved, is_workspace = parse(content, options.encoding), content.startswith(b"RD")
    objects = dict(saved.pairs()) if is_workspace else _listed_frames(saved) or {"data": saved}
    frames = [name for name, item in objects.items() if item.is_a("data.frame")]
    tables = [name for name, item in objects.items() if name in frames or _is_numeric_array(name, item)]
    has_choice = is_workspace or len(objects) > 1
    wanted = options.sheet if has_choice else None
    asked_for = [item for name, item in objects.items() if name.casefold() == str(wanted).casefold()]
    if not tables or (wanted not in tables and asked_for and all(item.is_a("matchit") for item in asked_for)):
        raise _no_table(list(objects.values()))
    name = choose(frames or tables, tables, wanted, "object")
    table = _table(name, objects[name], options)
    if has_choice:
        table.attrs["reading"].update(sheet=name, sheets=tables)
    return table


def _listed_frames(item: RObject) -> dict[str, RObject]:
    """Return the data frames in a plain list, by name. Those inside a model are its own workings, and are skipped."""
    if item.attribute("class"):
        return {}
    names = item.attribute("names") or [""] * len(item.items())
    parts = enumerate(zip(names, item.items(), strict=False), start=1)
    return {name or f"item {k}": part for k, (name, part) in parts if part.is_a("data.frame")}


def _is_numeric_array(name: str, item: RObject) -> bool:
    is_numeric = item.kind in ("INT", "REAL") and not item.is_a("factor") and name != ".Random.seed"
    return is_numeric and len(item.attribute("dim")) <= 2 and _rows(item) > 1


def _no_table(objects: list[RObject]) -> InputError:
    if any(item.is_a("matchit") for item in objects):
        return InputError(
            "This is MatchIt's record of the match, which has no outcomes. Save the matched data instead: "
            'saveRDS(match.data(m), "matched.rds").'
        )
    return InputError(
        "This R file holds no data frame. Save the matched data itself: for MatchIt, saveRDS(match.data(m), file)."
    )


def _rows(item: RObject) -> int:
    if not item.is_a("data.frame"):
        return int((item.attribute("dim") or [item.length])[0])
    if "row.names" in item.attributes and (length := item.attributes["row.names"].length) != 2:
        return length
    row_names = item.attribute("row.names")
    # R stores the row names 1 to n as NA and -n.
    return abs(int(row_names[1])) if len(row_names) == 2 and row_names[0] is None else len(row_names)


def _width(item: RObject, rows: int) -> int:
    """Return the number of columns that an object gives, or would fill."""
    if item.is_a("data.frame"):
        return sum(_width(part, rows) for part in item.items())
    return max(1, item.length // max(rows, 1))


def _table(name: str, item: RObject, options: Options) -> pd.DataFrame:
    gathered = _Columns(_rows(item))
    size_limits(gathered.rows, _width(item, gathered.rows))
    gathered.add("" if item.is_a("data.frame") or item.attribute("dim") else name, item)
    frame = pd.DataFrame(dict(enumerate(gathered.columns))).set_axis(gathered.names, axis="columns")
    if any(column.dtype.kind == "O" and "\ufffd" in "".join(map(str, column.unique())) for column in gathered.columns):
        gathered.notes.append("Some letters could not be read, and show as \ufffd. Choose another encoding.")
    table = tidy(frame, options, gathered.value_labels, gathered.labels, gathered.notes)
    if gathered.survival:
        table.attrs["survival"] = [[table.columns[place] for place in places] for places in gathered.survival]
    return table


@dataclass
class _Columns:
    """A data frame's columns, gathered one by one. A matrix or an inner data frame gives several."""

    rows: int
    names: list[str] = field(default_factory=list)
    columns: list[pd.Series] = field(default_factory=list)
    labels: dict[str, str] = field(default_factory=dict)
    value_labels: dict[str, dict[Any, str]] = field(default_factory=dict)
    survival: list[list[int]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def add(self, name: str, item: RObject) -> None:
        if item.is_a("data.frame"):
            names = item.attribute("names") or [""] * len(item.items())
            for inner, part in zip(names, item.items(), strict=True):
                self.add(_joined(name, inner or ""), part)
            return
        column = self._vector(name, item)
        if column is not None and len(item.attribute("dim")) == 2 and len(column) > self.rows:
            self._add_matrix(name, item, column)
        elif column is not None and len(column) == self.rows:
            self._keep(name, column)
            self._describe(name, item)
        else:
            self.notes.append(f'Column "{name}" is left out: it does not hold one value for each row.')

    def _keep(self, name: str, column: pd.Series) -> None:
        self.names.append(name)
        self.columns.append(column.reset_index(drop=True))

    def _describe(self, name: str, item: RObject) -> None:
        if description := item.attribute("label"):
            self.labels[name] = str(description[0] or "")
        if (coded := item.attributes.get("labels")) and not item.is_a("factor"):
            self.value_labels[name] = dict(zip(coded.values(), coded.attribute("names"), strict=False))

    def _add_matrix(self, name: str, item: RObject, cells: pd.Series) -> None:
        width, first = len(cells) // self.rows, len(self.names)
        margins = item.attributes["dimnames"].items() if "dimnames" in item.attributes else []
        headings = (margins[1].values() if margins else []) or [""] * width
        for k, heading in enumerate(headings):
            own_name = _joined(name, heading or (str(k + 1) if name else f"V{k + 1}"))
            while own_name in self.names:
                own_name += "_"
            self._keep(own_name, cells.iloc[k * self.rows : (k + 1) * self.rows])
        if not item.is_a("Surv"):
            return
        if places := _SURV_COLUMNS.get((item.attribute("type") or ["right"])[0]):
            self.survival.append([first + place for place in places])
        else:
            self.notes.append(f'"{name}" is censored on the left or in intervals. Only right censoring is analysed.')

    def _vector(self, name: str, item: RObject) -> pd.Series | None:
        if item.kind == "VEC" and not item.is_a("POSIXlt"):
            return _list_as_text(item)
        if item.kind not in _VECTORS:
            return None
        if item.kind == "STR":
            return pd.Series(item.values(), dtype="str")
        if item.is_a("factor"):
            return _factor(item)
        if item.is_a("Date") or item.is_a("POSIXct"):
            column, notes = dates(name, item.numbers() * (DAY if item.is_a("Date") else 1))
            self.notes += notes
            return _on_local_clock(column, item.attribute("tzone"))
        return _numbers(item)


def _joined(outer: str, inner: str) -> str:
    return f"{outer}.{inner}" if outer else inner


def _list_as_text(item: RObject) -> pd.Series | None:
    """Return a list column as text, or None unless its entries are plain vectors."""
    entries = item.items()
    if any(entry.kind not in (*_VECTORS, "NILVALUE") or entry.attribute("class") for entry in entries):
        return None
    row_limit(sum(entry.length for entry in entries))
    texts = [", ".join(str(value) for value in entry.values() if not pd.isna(value)) for entry in entries]
    return pd.Series(texts, dtype="str")


def _factor(item: RObject) -> pd.Series:
    # A level may be NA, or be given twice.
    places, levels = pd.factorize(pd.Series(item.attribute("levels"), dtype="str"))
    codes = np.append(-1, places)[np.nan_to_num(item.numbers()).astype(int)]
    return pd.Series(pd.Categorical.from_codes(codes, levels, ordered=item.is_a("ordered")))


def _on_local_clock(moments: pd.Series, zone: list[str]) -> pd.Series:
    """Return times as R prints them. Without a zone that is known here, they stay in UTC."""
    if moments.dtype.kind == "M" and zone and zone[0]:
        with suppress(KeyError, ValueError, OverflowError):
            return moments.dt.tz_localize("UTC").dt.tz_convert(zone[0]).dt.tz_localize(None)
    return moments


def _numbers(item: RObject) -> pd.Series:
    if item.is_a("integer64"):
        # The bit64 package keeps an integer's bits in a double, and its smallest integer is NA.
        whole = item.node.value.astype(np.float64).view(np.int64)
        return pd.Series(pd.arrays.IntegerArray(whole, whole == np.iinfo(np.int64).min))
    column = pd.Series(item.numbers())
    # SPSS's declared missing values, as the haven package keeps them.
    low, high = item.attribute("na_range") or (np.inf, -np.inf)
    column = column.mask(column.isin(item.attribute("na_values")) | column.between(low, high))
    return column.astype({"INT": "Int64", "LGL": "boolean"}.get(item.kind, "float64"))
