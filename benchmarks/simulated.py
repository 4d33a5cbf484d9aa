"""Simulated inputs for the benchmarks."""

import numpy as np
import pandas as pd

import sensitivity_core as sc

MODIFIERS = ["sex", "smoker", "income"]


def matched_table(sets: int, size: int = 2) -> pd.DataFrame:
    """Rows in random order, with three modifiers held as text."""
    rng = np.random.default_rng(0)
    number = np.repeat(np.arange(sets), size)
    treated = np.arange(sets * size) % size == 0
    levels = {"sex": ["female", "male"], "smoker": ["no", "yes"], "income": ["not poor", "poor"]}
    table = pd.DataFrame({"set": number, "treated": treated.astype(int)})
    table["y"] = rng.normal(size=len(table)) + 0.7 * treated
    for share, (name, labels) in zip((0.41, 0.36, 0.46), levels.items(), strict=True):
        table[name] = np.array(labels)[(rng.random(sets) < share).astype(int)][number]
    return table.sample(frac=1, random_state=0).reset_index(drop=True)


def study_of(table: pd.DataFrame) -> sc.Study:
    return sc.Study.from_long(table, set_id="set", treatment="treated", outcome="y")
