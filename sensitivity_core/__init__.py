"""Sensitivity analysis for matched observational studies, overall and in subgroups."""

from sensitivity_core.data.files.read import read_table
from sensitivity_core.data.study import Study
from sensitivity_core.data.subgroups import Cut
from sensitivity_core.data.tables import join, select_rows
from sensitivity_core.errors import InputError
from sensitivity_core.inference.amplification import amplify
from sensitivity_core.inference.groups import GroupTest
from sensitivity_core.inference.max_normal import MaxNormal
from sensitivity_core.inference.single import SensitivityTest
from sensitivity_core.inference.statistics import (
    Huber,
    MantelHaenszel,
    Mean,
    PrenticeWilcoxon,
    Sign,
    UStatistic,
    Wilcoxon,
)
from sensitivity_core.inference.submax import Submax
from sensitivity_core.inference.tree import grow_tree
from sensitivity_core.matching.optimal import match

__version__ = "0.1.0"

__all__ = [
    "Cut",
    "GroupTest",
    "Huber",
    "InputError",
    "MantelHaenszel",
    "MaxNormal",
    "Mean",
    "PrenticeWilcoxon",
    "SensitivityTest",
    "Sign",
    "Study",
    "Submax",
    "UStatistic",
    "Wilcoxon",
    "amplify",
    "grow_tree",
    "join",
    "match",
    "read_table",
    "select_rows",
]
