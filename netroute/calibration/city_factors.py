"""Fits a city's factors on the modelled times to its trips, with their paths held fixed.

    time = hour's factor x sum over edges of (modelled time x place's factor) + delays

Every number is a logarithm with a normal prior around 0, so the default model stays wherever trips
are few. The errors follow Student's t, whose heavy tails keep detours and halts from counting.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.sparse import csr_array, hstack

from netroute.calibration.trip_paths import TripPaths, seconds_by_edge
from netroute.common.arrays import Flags, Floats, Ints, select_rows
from netroute.network.roads import Roads
from netroute.traffic.days import own_log_variance
from netroute.traffic.demand import DAY_TYPES, SLOTS, by_slot
from netroute.traffic.learnt import PHASES, Grid, grid_entry, number_cells, phase_weights
from netroute.traffic.parameters import Delays
from netroute.traffic.settings import Traffic

# The grids, each with the width of its cells' prior. They were chosen on training days.
_ALL_DAY_GRIDS = {
    Grid(0, "class"): 0.12,
    Grid(2000): 0.12,
    Grid(600): 0.12,
    Grid(1000, "group", headings=True): 0.15,
    Grid(300, "class", headings=True): 0.25,
}
_TIMED_GRIDS = {Grid(0, "group"): 0.08, Grid(2000): 0.09, Grid(2000, "group", headings=True): 0.09}
# The widths of the priors on the hours, by the step between the knots in hours.
_HOUR_WIDTHS = {24: 0.25, 4: 0.1, 2: 0.06, 1: 0.03}
_DAY_TYPE_WIDTHS = {24: 0.06, 3: 0.06, 1: 0.02}  # Each type of day has these on top.
_DATE_WIDTH = 0.04  # A date's weather and events. They are fitted, and then left out.
_STRETCH_WIDTH = 0.2  # How stretches of a GPS log differ from whole trips. Also left out.
_DELAY_WIDTH = 0.3
_DEGREES_OF_FREEDOM = 4
_CORE_SHARE = 0.8  # The scale of that t distribution, relative to its standard deviation.
_ITERATIONS = 150


class Measurements(NamedTuple):
    """What was measured of each trip."""

    seconds: Floats
    date: Ints  # A number for each date.
    is_stretch: Flags  # Whether the trip is a short stretch cut from a GPS log.


class _GridCells(NamedTuple):
    """A grid, and those of its cells that any trip passes."""

    grid: Grid
    cells: Ints
    width: float
    membership: csr_array  # [edge, cell], holding `width`.


class _Terms(NamedTuple):
    """The parts of the trips' times. Each has a row for each trip."""

    seconds: csr_array  # Modelled, by edge.
    phases: Floats
    hours: csr_array  # The logarithm of the hour's factor, for each unit of the hours' scores.
    delays: Floats  # Modelled seconds, by field of `Delays`.


class CityFactors:
    """The model of a set of trips. Its parameters are `scores`: each in widths of its prior."""

    def __init__(
        self, roads: Roads, traffic: Traffic, paths: TripPaths, measured: Measurements
    ) -> None:
        assert traffic.centre
        self._traffic, self._measured, used = traffic, measured, np.unique(paths.metres.indices)
        self._all_day, self._timed = (
            _find_cells(grids, roads, traffic.centre, used)
            for grids in (_ALL_DAY_GRIDS, _TIMED_GRIDS)
        )
        self._to_all_day, self._to_timed = (
            hstack([each.membership for each in grids], "csr")
            for grids in (self._all_day, self._timed)
        )
        self._hours = _hour_basis()
        in_slots = [by_slot(hour) for hour in np.eye(24)]
        by_moment = csr_array(np.kron(np.eye(len(DAY_TYPES)), in_slots).T @ self._hours)
        dates = csr_array((np.ones(len(paths.day)), (np.arange(len(paths.day)), measured.date)))
        stretches = csr_array(_STRETCH_WIDTH * measured.is_stretch[:, None])
        self._terms = _Terms(
            seconds_by_edge(roads, traffic, paths)[:, used],
            np.stack([phase_weights(day) for day in DAY_TYPES])[paths.day, paths.slot],
            hstack(
                [by_moment[paths.day * SLOTS + paths.slot], stretches, _DATE_WIDTH * dates], "csr"
            ),
            paths.delay_counts * np.array(traffic.all_delays),
        )
        sizes = self._to_all_day.shape[1], PHASES * self._to_timed.shape[1], len(Delays._fields)
        self._splits = np.cumsum(sizes)
        self._first_date = self._splits[-1] + self._hours.shape[1] + 1
        self.modelled_s: Floats = self._terms.seconds.sum(axis=1) + self._terms.delays.sum(axis=1)

    def fit(self, chosen: Ints) -> Floats:
        """Return the most probable scores, given the chosen trips."""
        terms, modelled = select_rows(self._terms, chosen), self.modelled_s[chosen]
        variance = own_log_variance(self._traffic.day_variation, modelled)
        # Half the variance turns a median into a mean.
        targets = np.log(self._measured.seconds[chosen]) + variance / 2
        start = np.zeros(self._splits[-1] + terms.hours.shape[1])
        arguments = terms, targets, _CORE_SHARE * np.sqrt(variance)
        options = {"maxiter": _ITERATIONS}
        best = minimize(self.loss, start, arguments, "L-BFGS-B", jac=True, options=options)
        return np.asarray(best.x)

    def loss(
        self, scores: Floats, terms: _Terms, targets: Floats, scales: Floats
    ) -> tuple[float, Floats]:
        """Return the negative log posterior, and its gradient."""
        by_place, by_hour, driving, by_delay = self._multiply_out(scores, terms)
        predicted = driving + terms.delays @ by_delay
        miss, freedom = (np.log(predicted) - targets) / scales, _DEGREES_OF_FREEDOM
        per_second = (freedom + 1) * miss / (freedom + miss**2) / scales / predicted
        per_place = by_place * (terms.seconds.T @ ((per_second * by_hour)[:, None] * terms.phases))
        gradient = [
            self._to_all_day.T @ per_place.sum(axis=1),
            (self._to_timed.T @ per_place).ravel(),
            _DELAY_WIDTH * by_delay * (per_second @ terms.delays),
            terms.hours.T @ (per_second * driving),
        ]
        loss = (freedom + 1) / 2 * np.log1p(miss**2 / freedom).sum() + (scores**2).sum() / 2
        return float(loss), np.concatenate(gradient) + scores

    def _multiply_out(self, scores: Floats, terms: _Terms) -> tuple[Floats, Floats, Floats, Floats]:
        """Return the places' factors, the hours', the driving times, and the delays' factors."""
        all_day, timed, delays, hours = np.split(scores, self._splits)
        logs = (self._to_all_day @ all_day)[:, None] + self._to_timed @ timed.reshape(-1, PHASES)
        by_place, by_hour = np.exp(logs), np.exp(terms.hours @ hours)
        driving = by_hour * ((terms.seconds @ by_place) * terms.phases).sum(axis=1)
        return by_place, by_hour, driving, np.exp(_DELAY_WIDTH * delays)

    def predict(self, scores: Floats) -> Floats:
        """Return every trip's mean time on a date of which nothing is known."""
        any_date = np.where(np.arange(len(scores)) < self._first_date, scores, 0)
        *_, driving, by_delay = self._multiply_out(any_date, self._terms)
        return np.asarray(driving + self._terms.delays @ by_delay)

    def to_traffic(self, scores: Floats, trips: int) -> Traffic:
        """Return the traffic that has these scores built in."""
        all_day, timed, delays, hours = np.split(scores, self._splits)
        by_hour = np.exp(self._hours @ hours[: self._hours.shape[1]]).reshape(len(DAY_TYPES), 24)
        learnt = {
            "trips": trips,
            "origin": self._traffic.centre,
            "hours": dict(zip(DAY_TYPES, by_hour.round(3).tolist(), strict=True)),
            "grids": _entries(self._all_day, all_day[:, None])
            + _entries(self._timed, timed.reshape(-1, PHASES)),
        }
        seconds = (np.exp(_DELAY_WIDTH * delays) * self._traffic.all_delays).clip(max=900).round(1)
        return replace(self._traffic, learnt=learnt, delays=Delays(*seconds.tolist())._asdict())


def _find_cells(
    widths: dict[Grid, float], roads: Roads, origin: tuple[float, float], edges: Ints
) -> list[_GridCells]:
    """Lay each grid twice, half a cell apart, which softens the borders."""
    found = []
    for grid, whole_width in widths.items():
        layings = [grid, grid._replace(shifted=True)] if grid.cell_m else [grid]
        for laid in layings:
            cells, index = number_cells(laid.cells_of(roads, origin)[edges])
            width = whole_width / np.sqrt(len(layings))
            membership = csr_array((np.full(len(edges), width), (np.arange(len(edges)), index)))
            found.append(_GridCells(laid, cells, width, membership))
    return found


def _entries(grids: list[_GridCells], scores: Floats) -> list[dict[str, Any]]:
    by_grid = np.split(scores, np.cumsum([len(each.cells) for each in grids])[:-1])
    return [
        grid_entry(each.grid, each.cells, each.width * own)
        for each, own in zip(grids, by_grid, strict=True)
    ]


def _hour_basis() -> Floats:
    """Return a row for each hour of each type of day, and a column for each knot."""

    def knots(widths: dict[int, float]) -> Floats:
        hats = [
            width * np.interp(np.arange(24) + 0.5, np.arange(0.5, 24, step), knot, period=24)
            for step, width in widths.items()
            for knot in np.eye(24 // step)
        ]
        return np.column_stack(hats)

    shared = np.tile(knots(_HOUR_WIDTHS), (len(DAY_TYPES), 1))
    return np.hstack([shared, np.kron(np.eye(len(DAY_TYPES)), knots(_DAY_TYPE_WIDTHS))])
