"""The arcs of a bad day, for plans that must be on time with a given probability."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from netroute.arcs.layer import Layer
from netroute.common.arrays import Floats
from netroute.common.clock import DAY
from netroute.timefunctions import SWITCH_S, fold, joined
from netroute.traffic.days import PROBABILITIES

_SAMPLE_S = 300.0
_ARCS_AT_ONCE = 5000
_TOLERANCES = (0.0025, 1.0)


def excess_at(probability: float, quantiles: Floats, shared: Floats, local: Floats) -> Floats:
    """By how much a time with these deviations exceeds its mean at a probability.

    The shared part has the shape of `quantiles`. The local part, a sum of many, is normal.
    """
    parts = shared * np.interp(probability, PROBABILITIES, quantiles), local * ndtri(probability)
    square = sum(part * np.abs(part) for part in parts)
    return np.asarray(np.sign(square) * np.sqrt(np.abs(square)))


def slower_layer(layer: Layer, probability: float) -> Layer:
    """Each arc as long as it is on that share of days at most.

    Most of the deviation is shared, so a route of such arcs is about as rare a day as each of them.
    """
    switches = np.append(layer.period_starts, (layer.period_starts - SWITCH_S) % DAY)
    times = np.union1d(np.arange(0, DAY, _SAMPLE_S), switches)
    periods, shape = layer.periods_at(times), layer.shape_at(times)
    facts, parts = layer.facts.reshape(-1, len(layer.period_starts)), []
    for arcs in np.array_split(np.arange(len(facts)), 1 + len(facts) // _ARCS_AT_ONCE):
        travel = np.column_stack([layer.travel_times(arcs, time) for time in times])
        shared, local = (facts[name][arcs][:, periods] for name in ("shared", "local"))
        excess = excess_at(probability, layer.quantiles, shared * shape[:, 0], local * shape[:, 1])
        parts.append(fold(times, travel + np.maximum(excess, 0), *_TOLERANCES))
    return replace(layer, functions=joined(parts))
