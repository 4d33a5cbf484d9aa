"""Weights under which each set's controls stand for its treated people, as for the effect on the treated (ATT)."""

import numpy as np

from sensitivity_core.arrays import Bools, Floats, Ints
from sensitivity_core.data.study import Study


def weights_in_sets(sets: Ints, treated: Bools) -> Floats:
    """Return each person's weight: 1 if treated, and for a control the set's number of treated over its controls.

    `sets` numbers each person's matched set from 0. Someone in no set has -1 there, and weight 0.
    """
    n_treated, n_controls = (np.bincount(sets + 1, arm)[sets + 1] for arm in (treated, ~treated))
    return np.asarray(np.where(treated, 1.0, n_treated / np.maximum(n_controls, 1)) * (sets >= 0))


def matched_weights(study: Study) -> Floats:
    """Return each subject's weight: 1 if treated, and for a control the set's number of treated over its controls."""
    return weights_in_sets(study.per_subject(np.arange(study.n_sets)), study.treated)
