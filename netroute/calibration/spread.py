"""Fits the scatter that legs have of their own to the errors on measured trips."""

import numpy as np
from scipy.optimize import minimize
from scipy.special import ndtri

from netroute.common.arrays import Floats
from netroute.traffic.days import lognormal_factor, own_variance
from netroute.traffic.parameters import Variation

_QUANTILES = np.array([[0.05], [0.95]])
_PRIOR_WIDTH = 0.12  # How far a city's numbers may lie from the default ones, in the logarithm.
# Makes the quantile loss count as a log-likelihood does: the ratios' density at the quantile q,
# over q * (1 - q).
_LOSS_PER_TRIP = 8.0


def fit_own_scatter(
    predicted: Floats, measured: Floats, prior: Variation, citywide_share: float = 0.0
) -> dict[str, float]:
    """Return the `leg_sd` and `minute_sd_s` whose 90% ranges fit the trips best.

    `citywide_share` is the relative deviation between days that the errors also hold. The fit is by
    quantiles, which a few absurd trips do not drag along, and few trips keep it near the prior.
    """
    start, ratio = np.array([prior.leg_sd, prior.minute_sd_s]), measured / predicted

    def loss(logs: Floats) -> float:
        leg_sd, minute_sd_s = start * np.exp(logs)
        variance = own_variance(prior._replace(leg_sd=leg_sd, minute_sd_s=minute_sd_s), predicted)
        deviation = np.sqrt(variance + (citywide_share * predicted) ** 2)
        miss = ratio - lognormal_factor(predicted, deviation, ndtri(_QUANTILES))
        pinball = np.maximum(_QUANTILES * miss, (_QUANTILES - 1) * miss).sum()
        return float(_LOSS_PER_TRIP * pinball + logs @ logs / (2 * _PRIOR_WIDTH**2))

    simplex = {"initial_simplex": [[0, 0], [0.3, 0], [0, 0.3]], "xatol": 0.005, "fatol": np.inf}
    best = start * np.exp(minimize(loss, [0, 0], method="Nelder-Mead", options=simplex).x)
    return {
        "leg_sd": round(min(float(best[0]), 1), 3),
        "minute_sd_s": round(min(float(best[1]), 120), 1),
    }
