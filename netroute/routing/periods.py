"""Splits the day into periods, and says on which metrics a vehicle's paths are chosen.

`bounds` holds the start of each period and then the end of the day, in seconds.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from netroute.common.arrays import Flags, Floats, Ints, Records, records
from netroute.common.clock import DAY, HOUR, Window
from netroute.network.rules.access import Access
from netroute.network.snapping import SNAP_FIELDS
from netroute.routing.graph.prices import Metric, avoided_in
from netroute.routing.road_model import RoadModel
from netroute.routing.time_steps import LEAVING_STEP_S
from netroute.traffic.closures import spans_in
from netroute.traffic.demand import SLOT_S

PATHS = ("robust", "fastest")
# Night, morning peak, midday, evening peak, evening.
USUAL_STARTS = HOUR * np.array([0.0, 6.0, 10.0, 15.0, 19.0])
_MAX_PERIODS = 16  # Each period costs another customization, and a search from every stop.
# In a large job, roads without a stop start periods only if this much road has the same hours.
_MIN_CLOSED_M = 2000.0
_PEAK_S = HOUR
_PEAK_RATIO = 1.03  # A period has a peak if the city's pace there is so much above the mean.
_OVERLAP_S = HOUR  # Under `fastest`, a path is also tried so long before and after its hours.
_MINUTES = np.arange(0.0, DAY, 60)


class PathChoice(NamedTuple):
    """A metric, and when its paths may be driven."""

    metric: Metric
    usable: Flags  # By minute of leaving.
    opens: float  # The time of day at which the usable minutes begin.


class Periods:
    """A day's periods, with the choices of path and the leaving times worth trying in each."""

    def __init__(self, model: RoadModel, closing: Floats, paths: str) -> None:
        self.has_closures, self.starts = len(closing) > 0, np.union1d(USUAL_STARTS, closing)
        bounds = np.append(self.starts, DAY)
        self.choices = choose_metrics(model, bounds, paths)
        self.usable = np.array([choice.usable for choice in self.choices])
        self.leaving_times = [np.arange(*period, LEAVING_STEP_S) for period in pairwise(bounds)]


def periods_for_any_stops(model: RoadModel, paths: str) -> Periods:
    """Return the periods of a small job, which depend on no stop."""

    def find() -> Periods:
        return Periods(model, closing_times(model, records(0, SNAP_FIELDS), True), paths)

    return model.derived(("periods", paths), find)


def periods_of(times: Floats, starts: Floats) -> Ints:
    """Return the number of the period in which each time lies, on any day."""
    return np.searchsorted(starts, times % DAY, side="right") - 1


def period_of(time: float, starts: Floats) -> int:
    return int(starts.searchsorted(time % DAY, side="right")) - 1


def periods_within(bounds: Floats, hours: Window) -> list[int]:
    """Return the periods that overlap these hours, which may run into the next days."""
    days = DAY * np.arange(3)[:, None]
    overlaps = (bounds[:-1] + days <= hours[1]) & (bounds[1:] + days > hours[0])
    return list(np.flatnonzero(overlaps.any(axis=0)).tolist())


def closing_times(model: RoadModel, snaps: Records, is_small: bool) -> Floats:
    """Return the times at which zones, roads and turns close and open, and which start periods.

    Zones come first, then roads by their total length, and then turns, up to `_MAX_PERIODS`. Unless
    the job is small, roads start a period only if a stop lies on them or they total
    `_MIN_CLOSED_M`. What starts no period is avoided throughout each period in which it closes.
    """
    (spans, bans, timetables), roads = model.closures, model.roads
    spans = spans[(roads.states.from_core & roads.states.to_core)[spans.edge]]
    metres = np.zeros(len(timetables))
    np.add.at(metres, spans.timetable, np.maximum(spans.end - spans.start, 1))
    has_stop = np.isin(spans.edge, [snaps.edge, roads.edges.twin[snaps.edge]])
    metres[spans.timetable[has_stop]] += _MIN_CLOSED_M
    rows = [k for k in np.argsort(-metres) if metres[k] > (0 if is_small else _MIN_CLOSED_M)]
    restricted = [zone.closed_minutes for zone in model.zones]
    restricted += [timetables[row] != Access.OPEN for row in (*rows, *np.unique(bans))]
    starts: Floats = np.empty(0)
    for minutes in restricted:
        extended = np.union1d(starts, np.ravel(spans_in(minutes)) % DAY)
        starts = extended if len(np.union1d(extended, USUAL_STARTS)) <= _MAX_PERIODS else starts
    return starts


def choose_metrics(model: RoadModel, bounds: Floats, paths: str) -> list[PathChoice]:
    """Return each period's own choice, and under `fastest` then one for each peak."""
    periods: list[Window] = list(pairwise(bounds.tolist()))
    if paths == "robust":
        metrics = [Metric("midpoint", period, period) for period in periods]
        return [PathChoice(own, _minutes_in(*own.period), own.period[0]) for own in metrics]
    metrics = [Metric("mean", period, period) for period in periods]
    metrics += [Metric("mean", peak, own) for own in periods if (peak := _find_peak(model, own))]
    avoided = np.array([avoided_in(period, model.closures.timetables) for period in periods])
    choices = []
    for metric in metrics:
        # A path may be driven in another period only if it avoids all that is avoided then.
        suits = (avoided[periods.index(metric.period)] >= avoided).all(axis=1)
        opens, closes = metric.hours[0] - _OVERLAP_S, metric.hours[1] + _OVERLAP_S
        usable = _minutes_in(opens, closes) & suits[periods_of(_MINUTES, bounds)]
        choices.append(PathChoice(metric, usable, opens % DAY))
    return choices


def _minutes_in(start: float, end: float) -> Flags:
    return np.asarray((_MINUTES - start) % DAY < end - start)


def _find_peak(model: RoadModel, period: Window) -> Window | None:
    """Return the period's slowest hour, if the period's mean pace is well below that hour's."""
    first, slots = int(-(-period[0] // SLOT_S)), _PEAK_S // SLOT_S
    pace = (model.speeds.use @ model.speeds.mean)[first : int(period[1] // SLOT_S)]
    if len(pace) <= slots:
        return None
    hourly = np.convolve(pace, np.ones(slots) / slots, "valid")
    start = float(SLOT_S * (first + hourly.argmax()))
    return (start, start + _PEAK_S) if hourly.max() > _PEAK_RATIO * pace.mean() else None


def merge_periods(model: RoadModel, choices: list[PathChoice], hours: Window) -> list[PathChoice]:
    """Return one choice for all periods that avoid the same roads, on the pace of some hours."""
    alike: dict[bytes, list[PathChoice]] = {}
    for choice in choices:
        avoided = avoided_in(choice.metric.period, model.closures.timetables)
        alike.setdefault(avoided.tobytes(), []).append(choice)
    return [
        PathChoice(
            own[0].metric._replace(hours=hours),
            np.any([_minutes_in(*choice.metric.period) for choice in own], axis=0),
            hours[0] % DAY,
        )
        for own in alike.values()
    ]
