"""Day-to-day variation of traffic: in the city's demand, in each edge's, and in the weather.

Paces (seconds a metre) are computed at a few levels of demand and interpolated linearly between the
levels.
"""

from typing import NamedTuple, TypeVar

import numpy as np
from scipy.special import ndtri

from netroute.common.arrays import Floats
from netroute.traffic.parameters import Variation

# The levels of demand, in standard deviations from an edge's mean demand.
LEVELS = np.array([-3, -2, -1.2816, -0.6, 0, 0.6, 1.2816, 1.9, 2.5, 3.2])
QUIET, BUSY = 2, 6  # The indices in LEVELS of the 10th and the 90th percentile.
# The probabilities at which the quantiles of the citywide deviation are stored.
PROBABILITIES = np.array(
    [0.005, 0.05, 0.25, 0.5, 0.7, 0.8, 0.85, 0.9, 0.925, 0.95, 0.975, 0.99, 0.999]
)

# Evenly spaced quantiles of the standard normal distribution, for numerical integration.
_DRAWS = ndtri((np.arange(400) + 0.5) / 400)


Seconds = TypeVar("Seconds", float, Floats)


class Moments(NamedTuple):
    """The mean and the standard deviations of a pace, over all days."""

    mean: Floats
    citywide_sd: Floats  # Of the part that the city's demand and the weather explain.
    local_sd: Floats  # Of the remaining part, which is independent from edge to edge.


def demand_factors(variation: Variation) -> Floats:
    """Return the demand at each of the LEVELS, relative to the mean."""
    return np.asarray(np.maximum(1 + LEVELS * np.hypot(variation.demand_sd, variation.local_sd), 0))


def level_of(variation: Variation, city: Floats, edge: Floats) -> Floats:
    """Convert standard normal draws of citywide and edge demand to a fractional index in LEVELS."""
    swing = variation.demand_sd * city + variation.local_sd * edge
    deviations = swing / (np.hypot(variation.demand_sd, variation.local_sd) or 1)
    return np.asarray(np.interp(deviations, LEVELS, np.arange(len(LEVELS))))


def _level_weights(variation: Variation) -> tuple[Floats, Floats]:
    """Compute the weights with which interpolation mixes the levels of demand.

    Returns the mean weight of each level for each draw of citywide demand, and the mean product of
    the weights of each pair of levels.
    """
    levels = level_of(variation, _DRAWS[:, None], _DRAWS[2::5])
    weights = np.maximum(0, 1 - np.abs(levels[..., None] - np.arange(len(LEVELS))))
    flat = weights.reshape(-1, len(LEVELS))
    return weights.mean(axis=1), flat.T @ flat / len(flat)


def moments(paces: Floats, variation: Variation, bad_share: float) -> Moments:
    """Compute the mean and the deviations of paces over all days.

    `paces` is indexed by weather (good, bad), level and any further axes. `bad_share` is the share
    of days with bad weather.
    """
    by_city, products = _level_weights(variation)
    weathers = np.array([1 - bad_share, bad_share])
    mean = np.tensordot(np.outer(weathers, by_city.mean(axis=0)), paces, 2)

    def mean_square(pairs: Floats) -> Floats:
        """Average the squared gap to the mean, given the weight of each pair of levels."""
        gaps = (in_weather - mean for in_weather in paces)
        squares = [(np.tensordot(pairs, gap, 1) * gap).sum(axis=0) for gap in gaps]
        return np.asarray(weathers[0] * squares[0] + weathers[1] * squares[1])

    citywide_variance = mean_square(by_city.T @ by_city / len(by_city))
    local_variance = mean_square(products) - citywide_variance
    citywide_sd = np.sqrt(np.maximum(citywide_variance, 0))
    local_sd = np.sqrt(np.maximum(local_variance, 0))
    return Moments(mean, citywide_sd, local_sd)


def day_quantiles(paces: Floats, variation: Variation, bad_share: float) -> Floats:
    """Compute the quantiles of the city's pace at PROBABILITIES, in deviations above the mean.

    `paces` is indexed by weather and level. Bad weather and queues skew the distribution, so normal
    quantiles would not do.
    """
    days = (paces @ _level_weights(variation)[0].T).ravel()
    chances = np.repeat([1 - bad_share, bad_share], len(_DRAWS)) / len(_DRAWS)
    gaps = days - days @ chances
    order = np.argsort(gaps)
    order = order[chances[order] > 0]
    cumulative = np.cumsum(chances[order]) - chances[order] / 2
    deviation = max(np.sqrt(gaps**2 @ chances), 1e-12)
    return np.asarray(np.interp(PROBABILITIES, cumulative, gaps[order] / deviation))


def own_variance(variation: Variation, seconds: Seconds) -> Seconds:
    """Return the variance that a leg of this mean time has of its own, on any one day.

    Lights and gaps in the traffic are met one by one, so their variance grows with the time. The
    driver, the way taken and the minute's traffic last for the whole leg, so their deviation does.
    """
    return variation.minute_sd_s**2 * seconds / 60 + (variation.leg_sd * seconds) ** 2


def own_log_variance(variation: Variation, seconds: Floats) -> Floats:
    """Return `own_variance` for the logarithm of the time."""
    return np.asarray(np.log1p(own_variance(variation, seconds) / seconds**2))


def lognormal_factor(mean: Floats, deviation: Floats, scores: Floats | float) -> Floats:
    """Return the factor on a lognormal time's mean at each of the standard normal scores."""
    variance = np.log1p((deviation / np.maximum(mean, 1e-9)) ** 2)
    return np.asarray(np.exp(np.sqrt(variance) * scores - variance / 2))
