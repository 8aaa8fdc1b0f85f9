"""The numbers that `risk` works on."""

import numpy as np

from netroute.arcs.table import Layer
from netroute.common.arrays import Ints, offsets_of
from netroute.common.clock import DAY
from netroute.solvers.clipping import arcs_between
from netroute.solvers.extras import Risk
from netroute.solvers.settings import Search

_MINUTES = np.arange(0, DAY, 60, dtype=np.float64)


def with_deviations(risk: Risk, beta: float, layers: list[Layer], rows: Ints) -> Risk:
    periods = max(len(layer.period_starts) for layer in layers)
    deviation = np.zeros((len(layers), len(rows), len(rows), periods, 2), np.float32)
    for own, layer in zip(deviation, layers, strict=True):
        facts = layer.facts.reshape(-1, len(layer.period_starts))[
            arcs_between(rows, len(layer.facts))
        ]
        both = np.stack([facts.shared, facts.local], axis=2).reshape(len(rows), len(rows), -1, 2)
        own[:, :, : both.shape[2]] = np.nan_to_num(both, posinf=0)
    risk.terms.beta = risk.terms.per_shared = beta
    return risk._replace(
        deviation=deviation,
        period=np.array([layer.periods_at(_MINUTES) for layer in layers]),
        shape=np.array([layer.shape_at(_MINUTES) for layer in layers]),
    )


def with_delays(risk: Risk, search: Search, depots: int, unit: float) -> Risk:
    """Each scenario delays the leg to one stop, so it is the same whatever the routes are.

    `unit` is the length of one of the search's minutes, in the problem's time.
    """
    places = len(risk.first_delay) - 1
    if search.delay is None or places == depots:
        return risk
    random, count = np.random.default_rng([search.seed, 0xDE1A7]), search.scenario_count
    stops = np.sort(random.integers(depots, places, count))
    delays = unit * np.maximum(random.normal(*search.delay, count), 0)
    return risk._replace(
        first_delay=offsets_of(np.bincount(stops, minlength=places)), delays=delays
    )
