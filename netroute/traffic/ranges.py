"""The quantiles of a single leg's time over many days."""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.special import ndtr

from netroute.common.arrays import Floats
from netroute.common.jit import inline, kernel
from netroute.traffic.days import PROBABILITIES

RANGE = (0.05, 0.95)  # The probabilities at the two ends of a range.

_DAYS = (np.arange(100) + 0.5) / 100
# The table's axes: the citywide deviation over the mean, and the sigma of the leg's own scatter.
_SHARE_STEP, _SIGMA_STEP = 0.05, 0.05
_SHARES, _SIGMAS = _SHARE_STEP * np.arange(21), _SIGMA_STEP * np.arange(51)


def measure_columns(
    quantiles: Floats,
    drive: Floats,
    deviations: tuple[Floats, Floats],
    metres: Floats,
    wait: Any = 0,
) -> dict[str, Floats]:
    """Return the figures of a table of travel times. They are empty where the drive is infinite."""
    is_way = drive < np.inf
    mean, metres = (np.where(is_way, own, np.nan).astype(float) for own in (drive, metres))
    low, high = (leg_quantile(quantiles, mean, *deviations, chance) for chance in RANGE)
    columns = {"travel_s": wait + mean, "p05_s": wait + low, "p95_s": wait + high}
    return {name: own.round(1) for name, own in (columns | {"distance_m": metres}).items()}


def leg_quantile(
    quantiles: Floats, mean: Floats, citywide_sd: Floats, local_sd: Floats, chance: float
) -> Floats:
    """Return the time within which legs are driven with a chance.

    As in `QuickDays`, a day shifts the mean by its `quantiles` of the citywide deviation, and the
    leg scatters lognormally round that.
    """
    result, factors = np.empty(len(mean)), _factors(tuple(quantiles.tolist()), chance)
    mean, citywide_sd, local_sd = np.array([mean, citywide_sd, local_sd], float)
    _look_up(factors, mean, citywide_sd, local_sd, result)
    return result


@kernel
def _look_up(
    factors: Floats, mean: Floats, citywide_sd: Floats, local_sd: Floats, out: Floats
) -> None:
    """Interpolate in the table of `_factors`."""
    for k in range(len(mean)):
        if not (0 < mean[k] < np.inf and local_sd[k] >= 0):  # Unknown deviations are NaN.
            out[k] = mean[k] + 0 * local_sd[k]
            continue
        sigma = math.sqrt(math.log1p((local_sd[k] / mean[k]) ** 2))
        row, down = _cell_of(citywide_sd[k] / mean[k] / _SHARE_STEP, factors.shape[0])
        column, across = _cell_of(sigma / _SIGMA_STEP, factors.shape[1])
        upper = (1 - across) * factors[row, column] + across * factors[row, column + 1]
        lower = (1 - across) * factors[row + 1, column] + across * factors[row + 1, column + 1]
        out[k] = mean[k] * ((1 - down) * upper + down * lower)


@inline
def _cell_of(position: float, size: int) -> tuple[int, float]:
    """Return the table's index before a position, and how far beyond it the position lies."""
    within = min(position, size - 1.001) if position > 0 else 0.0
    return int(within), within - int(within)


@lru_cache(maxsize=64)
def _factors(quantiles: tuple[float, ...], chance: float) -> Floats:
    """Tabulate the quantile over the mean, by bisection on its logarithm."""
    days = 1 + _SHARES[:, None, None] * np.interp(_DAYS, PROBABILITIES, quantiles)
    sigma = np.maximum(_SIGMAS, 1e-4)[:, None]
    medians = np.log(np.maximum(days, 1e-6)) - sigma**2 / 2
    guess, step = np.zeros((*medians.shape[:2], 1)), 8.0
    while step > 1e-4:
        is_short = ndtr((guess - medians) / sigma).mean(axis=2, keepdims=True) < chance
        guess, step = guess + np.where(is_short, step, -step), step / 2
    return np.ascontiguousarray(np.exp(guess[..., 0]))
