"""Derives the spread of a plan's total travel time from the deviations of its legs."""

import math

from scipy.special import ndtri

from netroute.planning.records import Route


def travel_deviation(routes: list[Route]) -> float | None:
    """Return the standard deviation of the total travel time, or None if a leg has none.

    The legs' citywide deviations move together, so they add up. Their local deviations are
    independent, so they add as variances.
    """
    legs = [leg for route in routes for leg in route.legs]
    if any(leg.citywide_sd_s is None for leg in legs):
        return None
    citywide_sd = sum(leg.citywide_sd_s or 0.0 for leg in legs)
    return math.sqrt(citywide_sd**2 + sum((leg.local_sd_s or 0.0) ** 2 for leg in legs))


def lognormal_sigma(mean: float, deviation: float) -> float:
    """Return the sigma of the lognormal distribution with this mean and standard deviation."""
    return math.sqrt(math.log1p((deviation / mean) ** 2)) if mean else 0.0


def lognormal_quantile(mean: float, deviation: float, probability: float) -> float:
    """Return a quantile of the total travel time, which Lecluyse et al. take to be lognormal."""
    sigma = lognormal_sigma(mean, deviation)
    return mean * math.exp(sigma * float(ndtri(probability)) - sigma**2 / 2)
