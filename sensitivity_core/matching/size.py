"""Tell beforehand whether a table is too large for the combined distance."""

from collections.abc import Sequence

import pandas as pd

from sensitivity_core.data import columns
from sensitivity_core.data.subgroups import Cut, cells
from sensitivity_core.matching.pool import level_codes, listed

#: The most treated-control pairs to be compared, and the most to be formed, over all the exact strata.
MOST_COMPARED, MOST_FORMED = 5_000_000_000, 60_000


def too_large_for_combined(
    table: pd.DataFrame,
    *,
    treatment: str,
    exact: Sequence[str | Cut] = (),
    controls: int = 1,
    full: bool = False,
    treated: object = None,
) -> bool:
    """Return whether a match on the combined distance could take many minutes. The arguments are those of `match`.

    It counts people and solves nothing, so it is quick and the same on any machine. `match` itself tries larger ones.
    """
    arm = columns.yes_no(table, treatment, treated, meaning="treated", option="treated").values
    strata = cells([level_codes(table, covariate) for covariate in listed(exact)], len(table))[0]
    counts = pd.DataFrame({"treated": arm == 1, "controls": arm == 0}).groupby(strata).sum()
    counts = counts[counts.all(axis=1)]
    formed = counts.max(axis=1) if full else counts.controls.clip(upper=controls * counts.treated)
    return bool((counts.treated * counts.controls).sum() > MOST_COMPARED or formed.sum() > MOST_FORMED)
