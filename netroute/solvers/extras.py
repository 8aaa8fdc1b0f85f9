"""The rules that go beyond one kind of vehicle, one capacity and one window.

A model without them has `extras = None`, and numba then compiles none of their code. In a model
with them, the constant-time checks see a looser problem, and `checking` has the last word.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netroute.common.arrays import Floats, Ints, Record, Records, records
from netroute.timefunctions import Functions, constant_functions

_KIND_FIELDS = [
    ("last_leave", float),
    ("max_duration", float),
    ("max_distance", float),
    ("most_work", float),  # No route has more travel and service.
    ("fixed_cost", float),
    ("per_duration", float),
    ("per_distance", float),
    ("per_travel", float),
]
_BREAK_FIELDS = [
    ("opens", float),
    ("closes", float),
    ("service", float),  # Its length, so that it can be served like a place. 0 if there is none.
    ("rested_from", float),  # A driver who leaves this late has had it before.
    ("back_by", float),  # One who is back this soon has it afterwards.
]
_RISK_FIELDS = [("beta", float), ("per_shared", float), ("per_variance", float)]


class Risk(NamedTuple):
    terms: Record
    deviation: NDArray[np.float32]  # [layer, from, to, period, shared or local]
    period: Ints  # [layer, minute]
    shape: Floats  # [layer, minute, shared or local]: the deviation relative to its period's.
    first_delay: Ints  # The leg to place k meets `delays[first_delay[k] : first_delay[k + 1]]`.
    delays: Floats  # One for each scenario.


class Extras(NamedTuple):
    kinds: Records  # For each kind of vehicle.
    breaks: Records  # Likewise.
    capacity: Floats  # [kind, unit]
    delivery: Floats  # [place, unit]
    pickup: Floats
    last_start: Floats  # [kind, place]. Minus infinity where that kind cannot serve.
    gaps: Functions  # Number layer * places + place: the wait between windows, by arrival time.
    distance: Floats  # [layer, from, to], or empty where no rule needs it.
    rank: Ints  # By place. To leave one out is worse than any number of a lower rank.
    risk: Risk


def blank_extras(places: int, kinds: int, units: int) -> Extras:
    """Rules that forbid nothing, for one layer, with travel time as the cost."""
    terms, breaks = records(kinds, _KIND_FIELDS), records(kinds, _BREAK_FIELDS)
    terms.last_leave = terms.max_duration = terms.max_distance = terms.most_work = np.inf
    terms.per_travel, breaks.back_by = 1.0, np.inf
    return Extras(
        terms,
        breaks,
        np.full((kinds, units), np.inf),
        np.zeros((places, units)),
        np.zeros((places, units)),
        np.full((kinds, places), np.inf),
        constant_functions(np.zeros(places)),
        np.zeros((1, 0, 0)),
        np.zeros(places, np.int64),
        Risk(
            records(1, _RISK_FIELDS)[0],
            np.zeros((1, 0, 0, 1, 2), np.float32),
            np.zeros((1, 1), np.int64),
            np.ones((1, 1, 2)),
            np.zeros(places + 1, np.int64),
            np.zeros(0),
        ),
    )
