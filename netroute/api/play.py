"""Plays a whole day, with and without re-planning: the events manager of Okhrin and Richter."""

from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any, Unpack

import numpy as np

from netroute.api.plan import Plan
from netroute.api.plan_sources import load_with_network
from netroute.api.replan import choose_search_settings
from netroute.common.clock import DAY
from netroute.common.errors import InputError, check_count, check_positive, without_warnings
from netroute.common.files import FilePath
from netroute.common.progress import quiet, stage
from netroute.inputs.events import Event, EventSource, read_events
from netroute.live.advance import advance_plan
from netroute.live.random_events import random_events
from netroute.network.network import Network
from netroute.planning.records import PlanRecord
from netroute.planning.tables import MAIN_TOTALS
from netroute.solver import SearchOptions


@dataclass(frozen=True)
class PlayedDay:
    """One day's events, met once with re-planning and once by following the morning's plan.

    Attributes
    ----------
    replanned
        The day as driven with re-planning.
    followed
        The day as driven by the morning's plan. Drivers go round closures, skip the stops that they
        cannot make, and serve no new orders.
    events
        The number of events.
    replans
        The number of re-plannings.
    """

    replanned: Plan
    followed: Plan
    events: int
    replans: int

    @property
    def summary(self) -> dict[str, Any]:
        """The counts of events and re-plannings, and the totals of `replanned` and `followed`."""
        plans = {"replanned": self.replanned.summary, "followed": self.followed.summary}
        totals = {
            name: {key: summary[key] for key in MAIN_TOTALS} for name, summary in plans.items()
        }
        return {
            "events": self.events,
            "replans": self.replans,
            **totals,
            "traffic": plans["followed"]["traffic"],
        }


def play_day(
    plan: Plan | FilePath,
    events: EventSource = None,
    *,
    disturbances: int = 0,
    every: float | None = None,
    after: int | None = None,
    goods: str = "loaded",
    network: Network | FilePath | None = None,
    place: str | None = None,
    **options: Unpack[SearchOptions],
) -> PlayedDay:
    """Play a day's events twice: with re-planning, and following the morning's plan.

    Parameters
    ----------
    plan
        The morning's `Plan` or plan.json. It must have been made on a map.
    events
        As for `replan`, but each event needs its time, such as ``"at": "09:30"``.
    disturbances
        The number of random events to add: slowdowns, closures, cancellations and made-up orders.
        They are drawn with the option `seed`.
    every
        Re-plan at the end of each interval of this many minutes in which something happened.
    after
        Re-plan after this many events, and after the last event. With neither `every` nor `after`,
        each event starts a re-planning.
    goods, network, place
        As for `replan`.
    **options
        The search options of each re-planning, as for `replan`.

    Returns
    -------
    PlayedDay

    Raises
    ------
    InputError
        If there are no events, an event is invalid or has no time, both `every` and `after` are
        given, or the plan has no map.

    Examples
    --------
    >>> import netroute as nr
    >>> from netroute import samples
    >>> stops = nr.read_stops(samples.ORDERS).head(6)
    >>> plan = nr.plan_tours(stops, network=samples.CITY, iterations=100)
    >>> events = [{"type": "cancel", "id": "s0005", "at": "11:00"}]
    >>> played = nr.play_day(plan, events, iterations=100)
    >>> played.summary["replans"], played.replanned.cancelled
    (1, ['s0005'])
    """
    _check_play_options(disturbances, every, after)
    plan = load_with_network(plan, network, place, None)
    search_settings = choose_search_settings(plan, goods, options)
    sorted_events = _sort_events(
        plan, read_events(events) + random_events(plan, disturbances, search_settings.seed)
    )
    replan_times = _replanning_times(
        [event.at or 0.0 for event in sorted_events], every, after or 1
    )
    by_time = {
        at: list(group) for at, group in groupby(sorted_events, key=lambda event: event.at or 0.0)
    }
    replanned: PlanRecord = plan
    followed: PlanRecord = plan
    moments = sorted({*by_time, *replan_times})
    with stage("Playing the day") as report, without_warnings():
        for done, now in enumerate(moments, start=1):
            with quiet():
                new_events = by_time.get(now, [])
                replanned = advance_plan(
                    replanned,
                    now,
                    _drop_idle_positions(replanned, new_events),
                    goods,
                    search_settings if now in replan_times else None,
                )
                followed = (
                    advance_plan(
                        followed, now, _drop_idle_positions(followed, new_events), goods, None
                    )
                    if new_events
                    else followed
                )
            report(done / len(moments), "")
    return PlayedDay(
        Plan.from_record(replanned),
        Plan.from_record(followed),
        len(sorted_events),
        len(replan_times),
    )


def _check_play_options(disturbances: int, every: float | None, after: int | None) -> None:
    check_count("disturbances", disturbances, least=0)
    if every is not None and after is not None:
        raise InputError("Re-plan either every so many minutes or after so many events, not both.")
    if every is not None:
        check_positive("every", every)
    if after is not None:
        check_count("after", after)


def _sort_events(plan: Plan, events: list[Event]) -> list[Event]:
    """Sort the events by time, and refuse events without one.

    A time that the plan's routes reach after midnight is moved to the next day.
    """
    if not events:
        raise InputError(
            "There is nothing to play. Give events with times, or random disturbances."
        )
    if untimed := [event.origin for event in events if event.at is None]:
        raise InputError(f'{untimed[0]} has no time. Give each one as in "at": "09:30".')
    last_finish = max((route.finish_s for route in plan.routes), default=0.0)
    on_the_day = [
        replace(e, at=e.at + DAY) if e.at is not None and e.at + DAY <= last_finish else e
        for e in events
    ]
    return sorted(on_the_day, key=lambda event: event.at or 0.0)


def _replanning_times(times: list[float], every: float | None, after: int) -> set[float]:
    """Return when to re-plan, given the sorted times of the events. See `play_day`."""
    if every is None:
        return {*times[after - 1 :: after], times[-1]}
    return set((60 * every * np.ceil(np.array(times) / (60 * every))).tolist())


def _drop_idle_positions(plan: PlanRecord, events: list[Event]) -> list[Event]:
    """Drop the position reports of the fleet's vehicles that this plan does not use.

    The re-planned day and the followed day may use different vehicles. A report of a vehicle that
    is not in the fleet is kept, so that it raises an error.
    """
    names, fleet = {route.vehicle for route in plan.routes}, plan.settings.fleet
    return [
        event
        for event in events
        if event.type != "position" or event.vehicle in names or not fleet.has(event.vehicle)
    ]
