"""The days that may come: a swing in the city's demand, another on each edge, and the weather.

Paces are worked out at a few levels of demand, and are linear between them.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from netroute.common.arrays import Floats
from netroute.traffic.parameters import Variation

# In deviations of an edge's demand.
LEVELS = np.array([-3, -2, -1.2816, -0.6, 0, 0.6, 1.2816, 1.9, 2.5, 3.2])
QUIET, BUSY = 2, 6  # The levels of the 10th and the 90th percentile.
# The probabilities at which the shape of the days' distribution is kept.
PROBABILITIES = np.array(
    [0.005, 0.05, 0.25, 0.5, 0.7, 0.8, 0.85, 0.9, 0.925, 0.95, 0.975, 0.99, 0.999]
)

_DRAWS = ndtri((np.arange(400) + 0.5) / 400)


class Moments(NamedTuple):
    """Of the pace, over days."""

    mean: Floats
    citywide_sd: Floats  # The deviation of the part that the whole city shares on a day.
    local_sd: Floats  # That of the rest.


def demand_factors(variation: Variation) -> Floats:
    """The demand at each level, relative to the mean."""
    return np.asarray(np.maximum(1 + LEVELS * np.hypot(variation.demand_sd, variation.local_sd), 0))


def level_of(variation: Variation, city: Floats, edge: Floats) -> Floats:
    """The place among the levels, for standard normal draws of the two swings."""
    swing = variation.demand_sd * city + variation.local_sd * edge
    deviations = swing / (np.hypot(variation.demand_sd, variation.local_sd) or 1)
    return np.asarray(np.interp(deviations, LEVELS, np.arange(len(LEVELS))))


def _blends(variation: Variation) -> tuple[Floats, Floats]:
    """The mean weight of each level by the city's swing, and the mean product of two weights."""
    places = level_of(variation, _DRAWS[:, None], _DRAWS[2::5])
    weights = np.maximum(0, 1 - np.abs(places[..., None] - np.arange(len(LEVELS))))
    flat = weights.reshape(-1, len(LEVELS))
    return weights.mean(axis=1), flat.T @ flat / len(flat)


def moments(paces: Floats, variation: Variation, bad_share: float) -> Moments:
    """`paces` is by weather, level and any further axes."""
    by_city, products = _blends(variation)
    weathers = np.array([1 - bad_share, bad_share])
    mean = np.tensordot(np.outer(weathers, by_city.mean(axis=0)), paces, 2)

    def mean_square(pairs: Floats) -> Floats:
        gaps = (own - mean for own in paces)
        squares = [(np.tensordot(pairs, gap, 1) * gap).sum(axis=0) for gap in gaps]
        return np.asarray(weathers[0] * squares[0] + weathers[1] * squares[1])

    citywide_sd = mean_square(by_city.T @ by_city / len(by_city))
    local_sd = mean_square(products) - citywide_sd
    return Moments(mean, np.sqrt(np.maximum(citywide_sd, 0)), np.sqrt(np.maximum(local_sd, 0)))


def day_quantiles(paces: Floats, variation: Variation, bad_share: float) -> Floats:
    """How many deviations above its mean a city's pace lies at each of the PROBABILITIES.

    `paces` is by weather and level. Bad weather and queues skew it beyond a normal law.
    """
    days = (paces @ _blends(variation)[0].T).ravel()
    chances = np.repeat([1 - bad_share, bad_share], len(_DRAWS)) / len(_DRAWS)
    gaps = days - days @ chances
    order = np.argsort(gaps)
    order = order[chances[order] > 0]
    reached = np.cumsum(chances[order]) - chances[order] / 2
    deviation = max(np.sqrt(gaps**2 @ chances), 1e-12)
    return np.asarray(np.interp(PROBABILITIES, reached, gaps[order] / deviation))


def excess_at(
    probability: float, quantiles: Floats, citywide_sd: Floats, local_sd: Floats
) -> Floats:
    """By how much a time with these deviations exceeds its mean at a probability.

    The shared part has the shape of `quantiles`. The local part, a sum of many, is normal.
    """
    parts = (
        citywide_sd * np.interp(probability, PROBABILITIES, quantiles),
        local_sd * ndtri(probability),
    )
    square = sum(part * np.abs(part) for part in parts)
    return np.asarray(np.sign(square) * np.sqrt(np.abs(square)))
