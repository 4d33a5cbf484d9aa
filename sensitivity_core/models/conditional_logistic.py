"""Conditional logistic regression, for matched sets of any size with any number of events.

statsmodels' ConditionalLogit gives the same fit, and the tests compare the two. It loops over the sets in Python and
recurses over each one's members, so it is slow for thousands of pairs and cannot take a large stratum.

Within a set, independent events with probabilities p = expit(η + a) have the conditional distribution that is wanted
once their total is fixed at the observed m, whatever the intercept a. The probability of that total, and the moments
given it, are discrete Fourier transforms of Π(1 - p + p ω) over roots of unity ω (as in Hong 2013, Computational
Statistics and Data Analysis 59, 41). With a chosen so that Σp = m, about twenty roots give them to rounding error.
"""

import numpy as np
from scipy.sparse import csr_array
from scipy.special import expit, log_expit, logit

from sensitivity_core.arrays import Bools, Floats, Ints
from sensitivity_core.models.newton import Likelihood

# The transform's period covers this many standard deviations of a set's total, and this many events more.
_SPREADS, _SPARE = 8, 14
# The terms fall as exp(-variance × (1 - cos angle)), so later ones are below rounding error.
_MOST_FREQUENCIES = 24
_MOST_INTERCEPT_STEPS = 500


def conditional_likelihood(response: Bools, sizes: Ints) -> Likelihood:
    """Return the likelihood of a yes/no `response`, given each set's number of yeses.

    People run set by set, in sets of these `sizes`. Every set must hold both a yes and a no.
    """
    starts, people = np.cumsum(sizes) - sizes, np.arange(len(response))
    edges, totals = np.append(starts, len(response)), np.add.reduceat(1.0 * response, starts)

    def centring_log_odds(predictor: Floats) -> Floats:
        """Return the predictor plus an intercept for each set that makes its expected total about the observed one."""
        intercepts = logit(totals / sizes) - np.add.reduceat(predictor, starts) / sizes
        for _ in range(_MOST_INTERCEPT_STEPS):
            p = expit(log_odds := predictor + np.repeat(intercepts, sizes))
            gaps = totals - np.add.reduceat(p, starts)
            if np.abs(gaps).max() < 0.1:
                break
            intercepts += np.clip(gaps / np.maximum(np.add.reduceat(p * (1 - p), starts), 1e-9), -1, 1)
        return np.asarray(log_odds)

    def evaluate(design: Floats, predictor: Floats) -> tuple[float, Floats, Floats]:
        p = expit(log_odds := centring_log_odds(predictor))
        spreads = np.sqrt(np.add.reduceat(p * (1 - p), starts))
        # An odd period has no root at -1, where a factor could be 0.
        periods = np.minimum(sizes + 1, _SPREADS * spreads + _SPARE).astype(np.intp) // 2 * 2 + 1
        weights, tilted = [], []
        for frequency in range(min(periods.max() // 2 + 1, _MOST_FREQUENCIES)):
            # A root stands for its conjugate too.
            copies = np.where(2 * frequency < periods, 2 if frequency else 1, 0)
            angles = 2 * np.pi * frequency / periods
            turned = p * np.repeat(np.exp(1j * angles), sizes)
            factors = 1 - p + turned
            weights.append(copies * np.multiply.reduceat(factors, starts) * np.exp(-1j * angles * totals) / periods)
            tilted.append(turned / factors)
        probability_of_total = np.maximum(np.sum(weights, axis=0).real, 1e-300)
        fitted, variances = np.zeros((2, len(p)))
        information = np.zeros((design.shape[1],) * 2)
        for weight, q in zip(np.array(weights) / probability_of_total, tilted, strict=True):
            share = np.repeat(weight, sizes) * q
            fitted += share.real
            variances += (share * (1 - q)).real
            sums = csr_array((q, people, edges)) @ design
            information += ((sums.T * weight) @ sums).real
        means = csr_array((fitted, people, edges)) @ design
        information += (design.T * variances) @ design - means.T @ means
        value = log_expit(np.where(response, log_odds, -log_odds)).sum() - np.log(probability_of_total).sum()
        return float(value), design.T @ (response - fitted), information

    return evaluate
