"""Re-planning on real roads, and the real-time experiment of Okhrin and Richter.

python scripts/benchmarks/live.py heidelberg table-2
"""

import argparse
import multiprocessing
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from unittest import mock

import numpy as np
from instance_sets import long_horizons
from real_time import play
from roads import problem_of

import netroute as nr
from netroute.common.clock import HOUR
from netroute.live import replanner
from netroute.planning.planner import Planner

NOW = 11 * HOUR


def events_for(plan, seed):
    """A closure on a leg that is still to be driven, and five made-up orders."""
    random = np.random.default_rng(seed)
    ahead = plan.legs.query("departure_s > @NOW and distance_m > 1500").geometry
    middle = ahead.iloc[random.integers(len(ahead))].interpolate(0.5, normalized=True)
    closure = {"type": "closure", "lat": middle.y, "lon": middle.x, "radius_m": 200}
    places = plan.stops[["lat", "lon"]].sample(5, random_state=seed)
    places += random.normal(0, 0.0005, (5, 2))
    order = {"type": "order", "demand": 5, "service": 10}
    return [closure, *(order | place for place in places.to_dict("records"))]


def describe(plan):
    total, driven = plan.summary, plan.legs.query("departure_s >= @NOW")["travel_s"].sum()
    return (
        f"{total['vehicles']} vehicles, {total['unserved']} unserved, "
        f"{total['travel_s'] / 60:.1f} min of travel, {driven / 60:.1f} of them from 11:00"
    )


@contextmanager
def from_scratch():
    """Make re-planning forget the present routes, and keep whatever the search finds."""
    find_routes = Planner.find_routes
    with (
        mock.patch.object(Planner, "find_routes", lambda planner, *_: find_routes(planner)),
        mock.patch.object(replanner, "keep_stable_routes", lambda model, old, new: new),
    ):
        yield


def heidelberg():
    plan = nr.solve(problem_of("heidelberg-200"))
    nr.replan(plan, NOW, events_for(plan, 0), iterations=1)  # Compiles.
    for seed in (1, 2):
        events = events_for(plan, seed)
        for label, improve in (("steady", False), ("improved", True)):
            started = time.perf_counter()
            new = nr.replan(plan, NOW, events, improve=improve)
            outside = time.perf_counter() - started - new.settings.search.settings.time_limit
            print(f"{label}, with {outside:.2f} s outside the search: {describe(new)}")
            for stop, reason in new.unserved.items():
                print(f"  {stop}: {reason}")
        with from_scratch():
            anew = nr.replan(plan, NOW, events, improve=True, time_limit=60)
        print(f"60 s from scratch: {describe(anew)}", flush=True)


def table_2():
    cases = long_horizons()
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        for method in ("genetic", "macs"):
            days = np.array(list(pool.map(play, cases, [method] * len(cases))))
            for label, (travel, missed) in zip(
                ("updated", "initial"), days.transpose(1, 2, 0), strict=True
            ):
                print(
                    f"{method}, {label} routes: travel {travel.mean():.1f}, {missed.sum():.0f} "
                    f"stops missed, on {np.count_nonzero(missed)} of {len(cases)} days",
                    flush=True,
                )


if __name__ == "__main__":
    warnings.simplefilter("ignore", nr.NetrouteWarning)
    parts = {"heidelberg": heidelberg, "table-2": table_2}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=parts)
    for part in parser.parse_args().parts:
        parts[part]()
