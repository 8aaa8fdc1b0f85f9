"""The rules that go beyond one kind of vehicle, one capacity and one window.

A model without them has `extras = None`, and numba then compiles none of their code. In a model
with them, the constant-time checks see a looser problem, and `checking` has the last word.
"""

from typing import NamedTuple

import numpy as np

from netroute.arcs.functions import Functions, constant_functions
from netroute.common.arrays import Floats, Ints, Records, records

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
    )
