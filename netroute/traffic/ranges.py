"""The quantiles of a single leg's time over many days."""

from functools import lru_cache

import numpy as np
from scipy.ndimage import map_coordinates
from scipy.special import ndtr

from netroute.common.arrays import Floats
from netroute.traffic.days import PROBABILITIES

RANGE = (0.05, 0.95)  # The probabilities at the two ends of a range.

_DAYS = (np.arange(100) + 0.5) / 100
# The table's axes: the citywide deviation over the mean, and the sigma of the leg's own scatter.
_SHARES, _SIGMAS = np.linspace(0, 1, 21), np.linspace(0, 2.5, 51)


def leg_quantile(
    quantiles: Floats, mean: Floats, citywide_sd: Floats, local_sd: Floats, chance: float
) -> Floats:
    """Return the time within which legs are driven with a chance.

    As in `QuickDays`, a day shifts the mean by its `quantiles` of the citywide deviation, and the
    leg scatters lognormally round that.
    """
    seconds = np.maximum(mean, 1e-9)
    sigma = np.sqrt(np.log1p((local_sd / seconds) ** 2))
    cells = np.nan_to_num([citywide_sd / seconds / _SHARES[1], sigma / _SIGMAS[1]])
    factors = _factors(tuple(quantiles.tolist()), chance)
    return np.asarray(mean * map_coordinates(factors, cells, order=1, mode="nearest"))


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
    return np.asarray(np.exp(guess[..., 0]))
