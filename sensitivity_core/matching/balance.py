"""Compare the arms' covariates, overall and within subgroups (Lee, Tables 1 and 7)."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from sensitivity_core.arrays import Floats
from sensitivity_core.data.study import Study
from sensitivity_core.data.subgroups import Grouping, covariate_name
from sensitivity_core.matching.covariates import encode


def matched_weights(study: Study) -> Floats:
    """1 for a treated subject. A set's controls share the weight of its treated subjects."""
    n_treated = np.add.reduceat(1.0 * study.treated, study.starts)
    return np.where(study.treated, 1.0, study.per_subject(n_treated / (study.sizes - n_treated)))


def arm_means(study: Study, covariates: Sequence[str], grouping: Grouping) -> pd.DataFrame:
    """Covariate means, with a column for each subgroup and arm. A category's mean is its share."""
    encoded = encode(study.source, [covariate_name(study, name) for name in covariates])
    place = 2 * (study.per_subject(grouping.codes) + 1) + ~study.treated
    weights, size = matched_weights(study), 2 * len(grouping.labels) + 2
    means = {}
    for name, column in encoded.items():
        values = column[study.source_rows]
        known = weights * ~np.isnan(values)
        total = np.bincount(place, known, size)
        means[name] = (np.bincount(place, known * np.nan_to_num(values), size) / np.where(total, total, np.nan))[2:]
    columns = pd.MultiIndex.from_product([grouping.labels, ["treated", "control"]])
    return pd.DataFrame(list(means.values()), index=list(means), columns=columns)
