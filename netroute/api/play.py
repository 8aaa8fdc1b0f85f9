"""The events manager of Okhrin and Richter: a whole day, with and without re-planning."""

import warnings
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any, Unpack

import numpy as np

from netroute.api.plan import Plan
from netroute.api.replan import choose_search_settings
from netroute.api.sources import load_with_network
from netroute.common.clock import DAY
from netroute.common.errors import InputError, NetrouteWarning, check_count, check_positive
from netroute.common.files import FilePath
from netroute.common.progress import quiet, stage
from netroute.inputs.events import Event, EventSource, read_events
from netroute.live.advance import advance_plan
from netroute.live.random_events import random_events
from netroute.live.situation import is_in_fleet
from netroute.network.network import Network
from netroute.planning.records import PlanRecord
from netroute.planning.tables import MAIN_TOTALS
from netroute.solver import SearchOptions


@dataclass(frozen=True)
class PlayedDay:
    """The same events met with re-planning, and by following the morning's plan.

    Drivers who follow it go round closures, and skip the stops that they cannot make.
    """

    replanned: Plan
    followed: Plan
    events: int
    replans: int

    @property
    def summary(self) -> dict[str, Any]:
        plans = {"replanned": self.replanned.summary, "followed": self.followed.summary}
        totals = {name: {key: own[key] for key in MAIN_TOTALS} for name, own in plans.items()}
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
    """Play a day from events that each have a time, `at`.

    Parameters
    ----------
    disturbances
        So many random events are added: slowdowns, closures, cancellations and made-up orders.
    every, after
        Re-plan at the end of each slice of so many minutes in which something happened, or after so
        many events. With neither, after each.

    See `replan` for the other parameters.
    """
    _check_rhythm(disturbances, every, after)
    plan = load_with_network(plan, network, place, None)
    search_settings = choose_search_settings(plan, goods, options)
    timed = _in_order(
        plan, read_events(events) + random_events(plan, disturbances, search_settings.seed)
    )
    calls = _replanning_times([event.at or 0.0 for event in timed], every, after or 1)
    by_time = {at: list(own) for at, own in groupby(timed, key=lambda event: event.at or 0.0)}
    replanned: PlanRecord = plan
    followed: PlanRecord = plan
    moments = sorted({*by_time, *calls})
    with (
        stage("Playing the day") as report,
        warnings.catch_warnings(action="ignore", category=NetrouteWarning),
    ):
        for done, now in enumerate(moments, start=1):
            with quiet():
                news = by_time.get(now, [])
                replanned = advance_plan(
                    replanned,
                    now,
                    _about(replanned, news),
                    goods,
                    search_settings if now in calls else None,
                )
                followed = (
                    advance_plan(followed, now, _about(followed, news), goods, None)
                    if news
                    else followed
                )
            report(done / len(moments), "")
    return PlayedDay(
        Plan.from_record(replanned), Plan.from_record(followed), len(timed), len(calls)
    )


def _check_rhythm(disturbances: int, every: float | None, after: int | None) -> None:
    check_count("disturbances", disturbances, least=0)
    if every is not None and after is not None:
        raise InputError("Re-plan either every so many minutes or after so many events, not both.")
    if every is not None:
        check_positive("every", every)
    if after is not None:
        check_count("after", after)


def _in_order(plan: Plan, events: list[Event]) -> list[Event]:
    if not events:
        raise InputError(
            "There is nothing to play. Give events with times, or random disturbances."
        )
    if untimed := [event.origin for event in events if event.at is None]:
        raise InputError(f'{untimed[0]} has no time. Give each one as in "at": "09:30".')
    dusk = max((route.finish_s for route in plan.routes), default=0.0)
    on_the_day = [
        replace(e, at=e.at + DAY) if e.at is not None and e.at + DAY <= dusk else e for e in events
    ]
    return sorted(on_the_day, key=lambda event: event.at or 0.0)


def _replanning_times(times: list[float], every: float | None, after: int) -> set[float]:
    if every is None:
        return {*times[after - 1 :: after], times[-1]}
    return set((60 * every * np.ceil(np.array(times) / (60 * every))).tolist())


def _about(plan: PlanRecord, events: list[Event]) -> list[Event]:
    """One of the two days may not use a vehicle that the other does. It then has no position."""
    names, fleet = {route.vehicle for route in plan.routes}, plan.settings.fleet
    return [
        event
        for event in events
        if event.type != "position"
        or event.vehicle in names
        or not is_in_fleet(event.vehicle, fleet)
    ]
