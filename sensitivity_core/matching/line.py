"""Optimal matching on one number, such as the propensity score, at any size.

Uncrossing two pairs on a line lengthens neither their total nor the longer of them. So some optimal match keeps both
arms in order, with or without a caliper, and dynamic programming finds it, as it aligns two sequences.
"""

import numpy as np

from sensitivity_core.arrays import Floats, Ints
from sensitivity_core.errors import InputError
from sensitivity_core.progress import Progress, silent

#: Each cell of the programme keeps two bits, so this many take a gigabyte.
MAX_CELLS = 4_000_000_000
#: A place for a control costs as much time as this many cells.
_CELLS_A_SLOT = 2_000
_SLOTS_AT_ONCE = 2_000


def along_line(
    scores: Floats, treated: Ints, controls: Ints, per_treated: int, caliper: float, progress: Progress = silent
) -> Ints:
    """Return the most pairs, shaped (2, n), first controls first, at the least total absolute gap in `scores`."""
    if np.isinf(caliper):
        per_treated = min(per_treated, -(-len(controls) // len(treated)))
    # People with equal scores stay in the pool's random order, whichever their arm.
    people = np.sort(np.concatenate([treated, controls]))
    people = people[np.argsort(scores[people], kind="stable")]
    is_control = np.isin(people, controls)
    controls = people[is_control]
    slots = np.repeat(people[~is_control], per_treated)
    place = np.repeat(np.cumsum(is_control, dtype=np.intp)[~is_control], per_treated)
    starts, stops = _bands(scores[slots], scores[controls], place, caliper)
    if np.maximum(stops - starts, _CELLS_A_SLOT).sum() > MAX_CELLS:
        raise InputError(
            f"Too many of these {len(treated):,} treated people compete for the same controls to be matched in a few "
            "minutes. Ask for fewer controls each, set a narrower caliper, or match exactly on another covariate, "
            "such as sex or an age band, which splits the problem into smaller ones."
        )
    # Filling one more slot shifts a chain of pairs along the line, and so costs less than this.
    unit = 4 * float(np.ptp(scores[people])) + 1
    rewards = unit * np.tile(np.arange(per_treated, 0, -1), len(treated))
    choices = _align(scores[slots], scores[controls], rewards, starts, stops, progress)
    slot, control = _trace_back(choices, starts, stops)
    return np.array([slots[slot], controls[control]])


def _bands(own: Floats, others: Floats, place: Ints, caliper: float) -> tuple[Ints, Ints]:
    """Return the start and stop of the run of controls that holds each slot's optimal partner.

    A slot is a treated person's place for one control, and `place` counts the controls below it. Nobody passes over a
    free control. So a partner is no higher than if each slot in turn took the first free control above it, and no lower
    than in the mirror image of that.
    """
    index = np.arange(len(own))
    stops = np.maximum.accumulate(place - index) + index + 1
    starts = np.minimum.accumulate((place - 1 - index)[::-1])[::-1] + index
    if np.isinf(caliper):
        # The smaller side is used up, so only the other's surplus can be passed over.
        surplus = len(others) - len(own)
        lowest, highest = index + min(surplus, 0), index + max(surplus, 0) + 1
    else:
        lowest, highest = np.searchsorted(others, own - caliper), np.searchsorted(others, own + caliper, side="right")
    starts = np.clip(np.maximum(starts, lowest), 0, len(others))
    return starts, np.clip(np.minimum(stops, highest), starts, len(others))


def _align(own: Floats, others: Floats, rewards: Floats, starts: Ints, stops: Ints, progress: Progress) -> list[bytes]:
    """Return two packed bits for each slot and control in its band: whether it is filled by then, and by that one.

    After slot i, best[j] is the least cost of the slots so far with the first j controls:
    best[j] = min(best[j], min over k < j of best[k] + |own[i] - others[k]| - rewards[i]).
    """
    best, known, choices = np.zeros(len(others) + 1), 0, []
    for slot, (start, stop) in enumerate(zip(starts.tolist(), stops.tolist(), strict=True)):
        if slot % _SLOTS_AT_ONCE == 0:
            progress(slot / len(own), "Matching along the propensity score")
        best[known + 1 : stop + 1] = best[known]
        known = stop
        band = best[start : stop + 1]
        # Only differences matter, and small numbers keep their precision.
        band -= band[0]
        taking = np.abs(others[start:stop] - own[slot])
        taking += band[:-1]
        taking -= rewards[slot]
        cheapest = np.minimum.accumulate(taking)
        choices.append(np.packbits(np.concatenate([cheapest < band[1:], taking == cheapest])).tobytes())
        np.minimum(band[1:], cheapest, out=band[1:])
    return choices


def _trace_back(choices: list[bytes], starts: Ints, stops: Ints) -> tuple[list[int], list[int]]:
    """Return the positions of the filled slots and of their controls, read backwards from `_align`'s choices."""
    slots, controls, free = [], [], int(stops[-1])
    for slot in reversed(range(len(choices))):
        start, stop = int(starts[slot]), int(stops[slot])
        reach = min(free, stop) - start
        if reach <= 0:
            continue
        filled, taken = np.unpackbits(np.frombuffer(choices[slot], np.uint8), count=2 * (stop - start)).reshape(2, -1)
        if filled[reach - 1]:
            free = start + reach - 1 - int(taken[reach - 1 :: -1].argmax())
            slots.append(slot)
            controls.append(free)
    return slots, controls
