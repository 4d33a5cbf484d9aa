"""One Γ as two parameters (Rosenbaum and Silber 2009): Γ = (ΛΔ + 1) / (Λ + Δ)."""

from typing import Any

import numpy as np

from sensitivity_core.errors import InputError, as_gammas


def amplify(gamma: float, treatment_odds: Any) -> Any:
    """Return Δ for a bias of `gamma` and the given Λ, `treatment_odds`: a number or an array, above `gamma`.

    A covariate that multiplies the odds of treatment by Λ, and the odds of the higher outcome in a pair by Δ,
    amounts to a bias of Γ. The result is Δ = (ΓΛ - 1) / (Λ - Γ), shaped like Λ (Rosenbaum and Silber 2009).

    >>> import sensitivity_core as sc
    >>> float(sc.amplify(1.25, 2))
    2.0
    """
    bias, odds = as_gammas(gamma)[0], np.asarray(treatment_odds, dtype=float)
    if not np.all(odds > bias):
        raise InputError(
            f"Λ is {odds.min():g}, but must exceed Γ = {bias:g}: a weaker covariate cannot cause that bias."
        )
    return ((bias * odds - 1) / (odds - bias))[()]
