"""Turns the samples from one place into arcs, and collects such rows."""

from abc import ABC, abstractmethod
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netroute.arcs.tables.compact import CompactFunctions, compact, select_compact
from netroute.arcs.tables.folding import fold
from netroute.arcs.tables.switches import (
    NO_SWITCHES,
    SAME_LENGTH_M,
    find_switches,
    renumbered,
    select_switches,
)
from netroute.arcs.tables.table import ATTRIBUTES
from netroute.common.arrays import Flags, Floats, Ints, Records, offsets_of, release_free_memory
from netroute.common.clock import DAY, Window
from netroute.common.memo import Memo
from netroute.routing.graph.prices import slots_in
from netroute.routing.periods import period_of, periods_of, periods_within
from netroute.routing.router import Router
from netroute.routing.sweeps.sampler import Sampled, Sampler
from netroute.routing.sweeps.shortcut_times import CITYWIDE_SD, LOCAL_VARIANCE, METRES, SECONDS
from netroute.routing.time_steps import leaving_times
from netroute.timefunctions import SWITCH_S, constant_functions
from netroute.traffic.days import own_variance
from netroute.traffic.speeds import Speeds

_RELATIVE_TOLERANCE = 0.0025  # A simplified function may miss a sample by the larger of these two.
_ABSOLUTE_TOLERANCE_S = 1.0
PARTS_PER_RELEASE = 100  # After so many rows, the memory that they have left free is given back.


class Arcs(NamedTuple):
    """Some arcs, numbered from 0. The fields are those of `WholeTable`."""

    functions: CompactFunctions
    attributes: Records  # [arc, path]
    switches: Ints

    def select(self, arcs: Ints) -> "Arcs":
        functions, attributes, switches = self
        return Arcs(
            select_compact(functions, arcs),
            attributes.take(arcs, axis=0),
            select_switches(switches, arcs),
        )


def join_arcs(parts: list[Arcs]) -> Arcs:
    """Put arcs one after another. This empties `parts`, so that no arc takes memory twice."""
    first_arcs = offsets_of([len(part.attributes) for part in parts])
    first_points = offsets_of([len(part.functions.high) for part in parts])
    switches = np.concatenate(list(map(renumbered, (part.switches for part in parts), first_arcs)))
    offsets = np.full(first_arcs[-1] + 1, first_points[-1])
    high, low = np.empty(first_points[-1], np.uint32), np.empty(first_points[-1], np.uint16)
    attributes = np.empty((first_arcs[-1], parts[0].attributes.shape[1]), ATTRIBUTES)
    for k in reversed(range(len(parts))):
        arcs, points, part = (
            slice(*first_arcs[k : k + 2]),
            slice(*first_points[k : k + 2]),
            parts.pop(),
        )
        offsets[arcs] = points.start + part.functions.offsets[:-1]
        # As bytes, since numpy copies records field by field.
        attributes[arcs].view(np.uint8)[:] = np.ascontiguousarray(part.attributes).view(np.uint8)
        high[points], low[points] = part.functions[1:]
        if k % PARTS_PER_RELEASE == PARTS_PER_RELEASE - 1:
            release_free_memory()
    return Arcs(CompactFunctions(offsets, high, low), attributes.view(np.recarray), switches)


def deviation_shape(speeds: Speeds) -> Floats:
    """Return the city's deviations over their daily means, as [slot, citywide or local]."""
    # Most of a leg's local deviation is its own, which grows about with the root of the pace.
    city = np.column_stack([speeds.use @ speeds.citywide_sd, np.sqrt(speeds.use @ speeds.mean)])
    return np.asarray(np.maximum(city, 1e-30) / np.maximum(city.mean(axis=0), 1e-30))


class Rows(ABC):
    """A maker of the rows of arcs from a router's places, block by block."""

    sampler: Sampler

    def __init__(self, router: Router) -> None:
        self.router, shape = router, deviation_shape(router.model.speeds)
        hours = (choice.metric.hours for choice in router.choices)
        self._levels = np.array([shape[slots_in(own)].mean(axis=0) for own in hours])

    @abstractmethod
    def __call__(self, sources: Ints) -> list[Arcs]:
        """Return the arcs from each of some places to all."""

    def _attributes(self, sampled: Sampled) -> Records:
        """Return [source, target, path]. An unused path gets the values of the first used one."""
        sums = np.moveaxis(sampled.sums, (0, -1), (-1, 0))
        variance = sums[LOCAL_VARIANCE] + own_variance(self.router.model.variation, sums[SECONDS])
        attributes = np.empty(variance.shape, ATTRIBUTES)
        attributes["distance"] = sums[METRES]
        attributes["citywide_sd"] = sums[CITYWIDE_SD] / self._levels[:, 0]
        attributes["local_sd"] = np.sqrt(variance) / self._levels[:, 1]
        if (is_unused := np.isnan(sums[METRES, 0, 0])).any():
            attributes[..., is_unused] = attributes[..., [is_unused.argmin()]]
        attributes["proof"] = np.moveaxis(sampled.proof, 0, -1)
        return attributes


class DayRows(Rows):
    """Makes arcs for the periods that overlap some hours. At other times they take their least."""

    def __init__(self, router: Router, depots: Flags | None, hours: Window) -> None:
        super().__init__(router)
        self.hours, bounds = hours, np.append(router.period_starts, DAY)
        sampled, by_period = periods_within(bounds, hours), list[Floats]()
        for period, (start, end) in enumerate(pairwise(bounds)):
            times = leaving_times(router.model.pace_changes, (start, end))
            if router.has_closures:  # The arcs must then wait as a vehicle does.
                times = router.leaving_times[period]
            by_period += [times[: None if period in sampled else 1], np.array([end - SWITCH_S])]
        self._times = np.concatenate(by_period)
        self._is_sampled = np.isin(periods_of(self._times, router.period_starts), sampled)
        self.sampler = Sampler(router, self._times[self._is_sampled], depots)
        self._periods = periods_of(self.sampler.times, router.period_starts)

    def __call__(self, sources: Ints, targets: Ints | None = None) -> list[Arcs]:
        sampled, rows = self.sampler.sample(sources, targets), []
        for number, attributes in enumerate(self._attributes(sampled)):
            travel, chosen = sampled.travel[number], sampled.chosen[number]
            metres = sampled.sums[:, number, :, METRES]
            switches = find_switches(
                self.sampler.times, self._periods, travel, chosen, metres.copy()
            )
            rows.append(Arcs(self._fold(travel), attributes.copy(), switches))
        return rows

    def _fold(self, sampled: NDArray[np.float32]) -> CompactFunctions:
        travel = sampled
        if not self._is_sampled.all():
            travel = np.repeat(sampled.min(axis=1, keepdims=True), len(self._times), axis=1)
            travel[:, self._is_sampled] = sampled
        return compact(fold(self._times, travel, _RELATIVE_TOLERANCE, _ABSOLUTE_TOLERANCE_S))


class MomentRows(Rows):
    """Makes constant arcs with one path each, which hold for one leaving time."""

    def __init__(self, router: Router, depots: Flags | None, ready: float) -> None:
        super().__init__(router)
        first, *later = router.times_by_period(ready)
        closes = len(router.model.closures.timetables) > 0
        # Waiting within a period can pay only if something closes.
        self._groups = [first[:1], first[1 : None if closes else 1]]
        self._groups += [times[: None if closes else 1] for times in later]
        self._depots, self._samplers = depots, Memo(len(self._groups))
        self.sampler = self._sampler(0)

    def _sampler(self, number: int) -> Sampler:
        def make() -> Sampler:
            return Sampler(self.router, self._groups[number], self._depots, is_interpolated=False)

        return self._samplers.get(number, make)

    def __call__(self, sources: Ints) -> list[Arcs]:
        """Return the arcs from each place to all. Later times are tried only if they might pay."""
        ready = self._groups[0][0]
        seconds, attributes, by_path = self._best_of(0, sources)
        own = by_path[..., period_of(ready, self.router.period_starts)]
        for number, times in enumerate(self._groups[1:], start=1):
            longest = seconds[own["distance"] < np.inf].max()
            if len(times) and (longest == np.inf if number == 1 else longest > times[0] - ready):
                waited, later, _ = self._best_of(number, sources)
                attributes = np.where(waited < seconds, later, attributes)
                seconds = np.minimum(waited, seconds)
        is_own = np.isclose(attributes["distance"], own["distance"], 0, SAME_LENGTH_M)
        is_own |= np.isinf(seconds)
        rows = zip(seconds, np.where(is_own, own, attributes)[..., None], strict=True)
        return [Arcs(compact(constant_functions(row)), paths, NO_SWITCHES) for row, paths in rows]

    def _best_of(self, group: int, sources: Ints) -> tuple[Floats, Records, Records]:
        """Return the least seconds with a group's leaving times, and the attributes of their paths.

        Also returns the attributes of all paths.
        """
        sampled = self._sampler(group).sample(sources)
        waited = sampled.travel + (self._groups[group] - self._groups[0][0])
        chosen = np.take_along_axis(sampled.chosen, waited.argmin(axis=2, keepdims=True), 2)
        by_path = self._attributes(sampled)
        return waited.min(axis=2), np.take_along_axis(by_path, chosen, 2)[..., 0], by_path
