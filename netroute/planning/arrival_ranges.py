"""Derives the spread of a plan's travel time and arrivals from the deviations of its legs."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from netroute.common.arrays import Floats
from netroute.planning.records import Route, Visit
from netroute.traffic.days import excess_at

_RANGE = (0.05, 0.95)  # The probabilities at the two ends of an arrival range.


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


def with_arrival_ranges(route: Route, quantiles: Floats, opens: Callable[[Visit], float]) -> Route:
    """Add the 5th and 95th percentiles of the arrival to each visit, if the legs have deviations.

    Earliness and lateness carry over from visit to visit. A wait absorbs lateness, and a service
    cannot start before its window opens, which `opens` gives for each visit.
    """
    if any(leg.citywide_sd_s is None for leg in route.legs):
        return route
    citywide_sd = np.cumsum([leg.citywide_sd_s or 0.0 for leg in route.legs])
    local_sd = np.sqrt(np.cumsum([(leg.local_sd_s or 0.0) ** 2 for leg in route.legs]))
    gains, losses = (
        np.diff(excess_at(p, quantiles, citywide_sd, local_sd), prepend=0) for p in _RANGE
    )
    visits, early, late = [route.visits[0]], 0.0, 0.0
    for visit, gain, loss in zip(route.visits[1:], gains.tolist(), losses.tolist(), strict=True):
        early, late = early + gain, late + loss
        ends = [round(visit.arrival_s + shift, 2) for shift in (min(early, 0.0), max(late, 0.0))]
        visits.append(replace(visit, arrival_p05_s=ends[0], arrival_p95_s=ends[1]))
        early = 0.0 if visit.wait_s else max(early, opens(visit) - visit.start_s)
        late = max(0.0, late - visit.wait_s)
    return replace(route, visits=visits)
