"""What the tests return."""

from dataclasses import dataclass, fields, replace
from html import escape
from typing import Self

import numpy as np
import pandas as pd

from sensitivity_core.arrays import Bools, Floats, Ints
from sensitivity_core.cautions import Caution


@dataclass(frozen=True)
class TestResult:
    """One test at one Γ. `p_value` is the upper bound; `direction` is the side that the deviate measures."""

    gamma: float
    deviate: float
    p_value: float
    lower_p_value: float
    rejected: bool
    direction: str
    exact: bool
    tails: str = "normal"
    cautions: tuple[Caution, ...] = ()

    def __repr__(self) -> str:
        method = "exact" if self.exact else "guarded tails" if self.tails == "guarded" else "Normal approximation"
        return (
            f"At Γ = {self.gamma:g}: deviate {self.deviate:.3f} ({self.direction}); p between "
            f"{self.lower_p_value:.3g} and {self.p_value:.3g} ({method}); no effect is "
            f"{'' if self.rejected else 'not '}rejected"
        ) + "".join(f"\n{caution}" for caution in self.cautions)


@dataclass(frozen=True)
class Interval:
    """The range of point estimates and the confidence interval at one Γ, each (low, high). An open end is infinite."""

    gamma: float
    estimate: tuple[float, float]
    confidence: tuple[float, float]

    def __repr__(self) -> str:
        estimate, confidence = (f"{low:.4g} to {high:.4g}" for low, high in (self.estimate, self.confidence))
        return f"At Γ = {self.gamma:g}: estimate {estimate}; confidence interval {confidence}"


@dataclass(frozen=True, eq=False)
class JointResult:
    """Several comparisons at one Γ. `p_value` bounds the test of no effect for anyone; `table` has a row for each."""

    gamma: float | dict[str, float]
    p_value: float
    critical_constant: float
    rejected: bool
    table: pd.DataFrame
    notes: tuple[str, ...]
    cautions: tuple[Caution, ...] = ()

    def _heading(self) -> str:
        gamma = "each group's own Γ" if isinstance(self.gamma, dict) else f"Γ = {self.gamma:g}"
        return (
            f"At {gamma}: p ≤ {self.p_value:.3g}; critical constant {self.critical_constant:.3f}; "
            f"no effect for anyone is {'' if self.rejected else 'not '}rejected"
        )

    def __repr__(self) -> str:
        return "\n".join([self._heading(), self.table.to_string(float_format="{:.4g}".format, na_rep="-"), *self.notes])

    def _repr_html_(self) -> str:
        notes = "".join(f"<p>{escape(note)}</p>" for note in self.notes)
        return f"<p>{self._heading()}</p>{self.table.to_html(float_format='{:.4g}'.format, na_rep='-')}{notes}"


@dataclass(frozen=True, eq=False)
class Curve:
    """Results over several values of Γ. Arrays are shaped (Γ,) or (Γ, comparison).

    `side` is 1 where a deviate measures higher treated outcomes and -1 for lower. `own_p` ignores multiplicity.
    `thresholds` holds what each deviate had to reach to be rejected, and is NaN where no threshold decides.
    """

    gammas: Floats
    labels: tuple[str, ...]
    sets: Ints
    alpha: float
    deviates: Floats
    side: Ints
    own_p: Floats
    adjusted_p: Floats
    p_value: Floats
    critical_constant: Floats
    thresholds: Floats

    @property
    def rejected(self) -> Bools:
        return self.adjusted_p <= self.alpha

    @property
    def table(self) -> pd.DataFrame:
        """One row for each Γ and comparison."""
        index = pd.MultiIndex.from_product([self.gammas, self.labels], names=["gamma", "comparison"])
        return self.rows(slice(None), index)

    def __repr__(self) -> str:
        return repr(self.table)

    def taken(self, rows: Ints) -> Self:
        """Return the curve at some of its values of Γ, given by position."""
        by_gamma = [field.name for field in fields(self) if field.name not in ("labels", "sets", "alpha")]
        return replace(self, **{name: getattr(self, name)[rows] for name in by_gamma})

    def rows(self, which: slice, index: pd.Index) -> pd.DataFrame:
        """Return a table under `index`, with a row for each comparison at each Γ in the slice `which`."""
        columns = {
            "sets": np.broadcast_to(self.sets, self.deviates.shape),
            "deviate": self.deviates,
            "direction": np.where(self.side > 0, "greater", "less"),
            "p_value": self.own_p,
            "adjusted_p": self.adjusted_p,
            "rejected": self.rejected,
        }
        return pd.DataFrame({name: values[which].ravel() for name, values in columns.items()}, index=index)
