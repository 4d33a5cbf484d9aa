"""Who is still under follow-up at each time, group by group."""

import numpy as np

from sensitivity_core.arrays import Bools, Floats, Ints


class RiskSets:
    """The risk sets of survival data. A moment is one distinct time, within `tolerance`, in one group.

    Moments are numbered group by group, in order of time. `moment` is each person's last.
    """

    def __init__(self, time: Floats, group: Ints, tolerance: float) -> None:
        order = np.lexsort([time, group])
        new_group = np.diff(group[order], prepend=-1) != 0
        new_moment = new_group | (np.diff(time[order], prepend=-np.inf) > tolerance)
        self.moment = np.empty(len(time), dtype=np.intp)
        self.moment[order] = np.cumsum(new_moment) - 1
        self.times = time[order][new_moment]
        firsts = np.flatnonzero(new_group[new_moment])
        lengths = np.diff(firsts, append=len(self.times))
        #: For each moment, its group's first.
        self.first_of_group = np.repeat(firsts, lengths)
        self._after_group = np.repeat(firsts + lengths, lengths)

    def leaving(self, weights: Floats | Bools) -> Floats:
        """Return for each moment the total weight of those whose follow-up ends then."""
        return np.asarray(np.bincount(self.moment, weights, len(self.times)), dtype=float)

    def at_risk(self, weights: Floats | Bools) -> Floats:
        """Return for each moment the total weight of those at risk: followed until then, or longer."""
        later = np.append(np.cumsum(self.leaving(weights)[::-1])[::-1], 0)
        return np.asarray(later[:-1] - later[self._after_group])
