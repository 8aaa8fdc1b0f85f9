"""The allowance for bad days that the search works with under a service level.

A delay at the service level is about z * S, where S is the arrival's standard deviation. The legs'
citywide deviations add up to C and their local variances to V, and S is the root of C**2 + V. The
search can only add up times along a route, so S is replaced by its tangent at a typical route:

    S = (C0 / S0) * C + V / (2 * S0) + V0 / (2 * S0)

The first two terms lengthen the arcs. The last is a margin before each deadline, which a wait for a
window does not use up. To slow every leg to its own quantile would allow several times too much.
"""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from netroute.arcs.tables.folding import fold
from netroute.arcs.tables.scaled_table import ScaledTable
from netroute.arcs.tables.table import ArcTable, WholeTable
from netroute.arcs.virtual_arcs import VirtualArcs
from netroute.common.arrays import Flags, Floats
from netroute.common.clock import DAY
from netroute.planning.unserved import Eligibility
from netroute.problem.problem import Problem
from netroute.timefunctions import SWITCH_S, arc_index, concatenate
from netroute.traffic.days import PROBABILITIES, lognormal_factor

_TYPICAL_LEGS = 6  # Between stops, since a route last waited for a window.
_NEAREST = 5  # A typical leg leads to one of so many nearest stops.
_MOST_SAMPLED = 300_000  # The arcs that are looked at for that.
_SKEW = 1.1  # The upper quantiles of a sum of a few lognormal legs, over those of a normal law.
_SAMPLE_S = 300.0  # The step at which the leaving time is sampled.
_ARCS_PER_BATCH = 5000  # Limits the memory that those samples take.
_FOLD_TOLERANCES = (0.0025, 1.0)  # The error allowed in simplifying: relative, and in seconds.


class _Tangent(NamedTuple):
    """A route's delay at the service level, as a linear function of its legs' deviations."""

    per_citywide_sd: float
    per_local_variance: float
    margin_s: float
    typical_delay_s: float  # The delay at which the tangent touches.

    def at(self, citywide_sd: Floats, local_sd: Floats) -> Floats:
        """Return what a leg with these deviations adds to the delay."""
        return self.per_citywide_sd * citywide_sd + self.per_local_variance * local_sd**2


def allow_for_bad_days(problem: Problem, level: float) -> tuple[VirtualArcs, float]:
    """Return slower arcs, and the margin to keep before each deadline."""
    arcs, day = problem.arcs, problem.day
    is_stop = np.isin(arcs.ids, list(day.orders))
    tangents = [
        _find_tangent(table, is_stop, sum(day.hours) / 2, level) for table in arcs.arc_tables
    ]
    tables = [
        _slow_down(table, is_stop, tangent, level)
        for table, tangent in zip(arcs.arc_tables, tangents, strict=True)
    ]
    return arcs.with_tables(tables), max(tangent.margin_s for tangent in tangents)


def find_typical_delay(problem: Problem, level: float) -> float:
    """Return by how much a typical arrival is late at this probability. 0 without deviations."""
    table, day = problem.arcs.arc_tables[0], problem.day
    if not table.has_deviations:
        return 0.0
    is_stop = np.isin(problem.arcs.ids, list(day.orders))
    return _find_tangent(table, is_stop, sum(day.hours) / 2, level).typical_delay_s


def fit_margins(eligibility: Eligibility, margin_s: float) -> dict[str, float]:
    """Return each stop's margin: `margin_s`, or less if no vehicle could get there so early."""
    spare_s = eligibility.spare_s
    return {name: min(margin_s, max(spare_s[name] - SWITCH_S, 0.0)) for name in spare_s}


def _find_tangent(table: ArcTable, is_stop: Flags, time: float, level: float) -> _Tangent:
    stops = np.flatnonzero(is_stop)
    between = np.ix_(stops[:: 1 + len(stops) ** 2 // _MOST_SAMPLED], stops)
    arcs = arc_index(table.size, between[0], between[1])
    times = table.travel_times(arcs.ravel(), time).reshape(arcs.shape)
    nearest = np.argsort(times, axis=1, kind="stable")[:, 1 : _NEAREST + 1]
    if not nearest.size:
        return _Tangent(0.0, 0.0, 0.0, 0.0)
    citywide_sd, local_sd = (
        np.nan_to_num(np.take_along_axis(sd, nearest, 1), posinf=0)
        for sd in table.deviations(time, between)
    )
    citywide = _TYPICAL_LEGS * citywide_sd.mean() * np.interp(level, PROBABILITIES, table.quantiles)
    score = _SKEW * float(ndtri(level))
    local_square = score**2 * _TYPICAL_LEGS * np.mean(local_sd**2)
    # All is scaled by the scores, as the citywide part has a shape of its own.
    delay = max(float(np.sqrt(max(citywide, 0) ** 2 + local_square)), 1.0)
    per_citywide = max(citywide, 0) / delay * np.interp(level, PROBABILITIES, table.quantiles)
    return _Tangent(
        float(per_citywide), score**2 / (2 * delay), float(local_square) / (2 * delay), delay
    )


def _slow_down(table: ArcTable, is_stop: Flags, tangent: _Tangent, level: float) -> ArcTable:
    """Lengthen the arcs between stops by the tangent, and a route's first leg to its quantile.

    The first leg is exact, so that a stop is only called impossible if it is. No arc needs more
    than its own quantile, since deviations at most add up.
    """
    if isinstance(table, ScaledTable):
        return table.lengthened(partial(_find_scaled_excess, table, is_stop, tangent, level))
    assert isinstance(table, WholeTable)
    switches = np.append(table.period_starts, (table.period_starts - SWITCH_S) % DAY)
    times = np.union1d(np.arange(0, DAY, _SAMPLE_S), switches)
    periods, shape = table.periods_at(times), table.shape_at(times)
    stops, parts = np.arange(table.size), []
    for origins in np.array_split(stops, min(table.size, 1 + table.size**2 // _ARCS_PER_BATCH)):
        arcs = arc_index(table.size, origins[:, None], stops).ravel()
        attributes = table.attributes[origins].reshape(len(arcs), -1)
        travel = np.column_stack([table.travel_times(arcs, time) for time in times])
        citywide_sd = attributes["citywide_sd"][:, periods] * shape[:, 0]
        local_sd = attributes["local_sd"][:, periods] * shape[:, 1]
        alone = _excess_at(level, table.quantiles, travel, citywide_sd, local_sd)
        from_stop = np.repeat(is_stop[origins], table.size)[:, None]
        excess = np.where(from_stop, np.minimum(tangent.at(citywide_sd, local_sd), alone), alone)
        parts.append(fold(times, travel + excess, *_FOLD_TOLERANCES))
    return replace(table, functions=concatenate(parts))


def _find_scaled_excess(
    table: ScaledTable,
    is_stop: Flags,
    tangent: _Tangent,
    level: float,
    rows: slice,
    seconds: Floats,
) -> Floats:
    """Return by how much `_slow_down` lengthens some rows of scaled arcs, at midday."""
    citywide_sd, local_sd = (np.nan_to_num(sd, posinf=0) for sd in table.deviations(DAY / 2, rows))
    alone = _excess_at(level, table.quantiles, seconds, citywide_sd, local_sd)
    return np.where(
        is_stop[rows, None], np.minimum(tangent.at(citywide_sd, local_sd), alone), alone
    )


def _excess_at(
    level: float, quantiles: Floats, mean: Floats, citywide_sd: Floats, local_sd: Floats
) -> Floats:
    """Estimate how far one leg's quantile lies above its mean, if it does."""
    mean = np.nan_to_num(mean, posinf=0)
    citywide = citywide_sd * np.interp(level, PROBABILITIES, quantiles)
    local = mean * (lognormal_factor(mean, local_sd, float(ndtri(level))) - 1)
    return np.asarray(np.hypot(np.maximum(citywide, 0), np.maximum(local, 0)))
