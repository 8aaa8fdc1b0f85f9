"""Plans on real maps with made-up orders: speeds, the peak's effect, and the time each stage takes.

python scripts/benchmarks/roads.py cities workdays balance ants pyvrp waits map
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from itertools import product
from pathlib import Path

import numpy as np
import pyvrp
from contenders import pyvrp_data, pyvrp_routes
from instance_sets import files_of
from playwright.sync_api import sync_playwright
from verification import Static

import netroute as nr
from netroute import samples
from netroute.common.activities import activities_of
from netroute.common.clock import HOUR
from netroute.planning.drive import Driver, drive
from netroute.planning.encode import EncodedDay, Margins
from netroute.planning.legs import legs_of
from netroute.planning.unserved import Eligibility
from netroute.planning.violations import find_violations
from netroute.solver import search
from netroute.solver.macs.coordinator import MIXES
from netroute.solver.settings import SearchSettings

CAPACITY = 100
SEARCH_S = 10
CROSS_TOWN_M = 5000


def problem_of(name: str) -> nr.Problem:
    stops, city = files_of(name)
    arcs = nr.virtual_arcs(nr.Network.from_file(city), stops)
    return nr.Problem(stops, nr.Fleet(capacity=CAPACITY), arcs)


def cities() -> None:
    for name in ("monaco-30", "bologna-60", "heidelberg-200"):
        problem = problem_of(name)
        arcs, total = problem.arcs, nr.solve(problem, time_limit=SEARCH_S).summary
        across = arcs.matrix("03:00", "distance").to_numpy() > CROSS_TOWN_M
        peaks = [
            (arcs.matrix(at) / arcs.matrix("03:00")).to_numpy()[across] for at in ("08:15", "17:00")
        ]
        print(
            f"{name}: {total['vehicles']} vehicles, {total['unserved']} unserved, "
            f"{3.6 * total['distance_m'] / total['travel_s']:.1f} km/h; trips over 5 km take "
            f"{peaks[0].mean():.2f} (08:15) and {peaks[1].mean():.2f} (17:00) times as long "
            "as at 03:00"
        )


def workdays():
    """The default plan beside the one under `vehicles`. On-time shares are of modelled days."""
    days = {"demo": (samples.ORDERS, samples.CITY)}
    days |= {name: files_of(name) for name in ("bologna-60", "heidelberg-200")}
    for name, (stops, city) in days.items():
        arcs = nr.virtual_arcs(nr.Network.from_file(city), stops)
        for objective in ("workday", "vehicles"):
            plan = nr.solve(nr.Problem(stops, nr.Fleet(capacity=100), arcs), objective=objective)
            print(name, objective, describe_workday(plan), flush=True)


def describe_workday(plan):
    hours = (
        f"{key} {plan.summary[f'{key}_s'] / HOUR:.1f} h" for key in ("duration", "travel", "wait")
    )
    on_time, days = plan.visits["on_time"], [route.duration_s for route in plan.routes]
    return (
        f"{len(days)} vehicles, {len(plan.unserved)} unserved, {', '.join(hours)}, on time "
        f"{on_time.mean():.1%}, worst {on_time.min():.0%}, "
        f"longest day {max(days) / min(days):.2f} x the shortest"
    )


def balance():
    """With as many vehicles as the default plan needs, with the stops' windows and without."""
    for name in ("monaco-30", "bologna-60", "heidelberg-200"):
        stops, city = files_of(name)
        windowed = nr.read_stops(stops)
        arcs, free = nr.virtual_arcs(nr.Network.from_file(city), stops), windowed.copy()
        free.loc[free["type"] == "stop", ["earliest", "latest"]] = ""
        for label, table in (("windows", windowed), ("no windows", free)):
            plan = nr.solve(nr.Problem(table, nr.Fleet(capacity=CAPACITY), arcs), time_limit=3)
            fleet = nr.Fleet(vehicles=len(plan.routes), capacity=CAPACITY)
            balanced = nr.solve(nr.Problem(table, fleet, arcs), balance=True)
            print(name, label, describe_workday(plan), describe_workday(balanced), sep="\n  ")


def ants():
    """The workday's cost without the ants, over that with them. 5 s on one thread, three seeds."""
    usual = MIXES["macs"]
    for name in ("bologna-60", "heidelberg-200"):
        eligibility, costs = Eligibility(problem_of(name)), []
        for seed, share in product(range(3), (usual.ants, 0.0)):
            MIXES["macs"] = usual._replace(ants=share)
            settings = SearchSettings(objective="workday", time_limit=5, threads=1, seed=seed)
            costs.append(search(EncodedDay(eligibility, settings, Margins()).model, settings).cost)
        print(name, np.round(np.divide(costs[1::2], costs[::2]), 4), flush=True)


def static_plan() -> None:
    """PyVRP on the mean matrix of the depot's hours, and then its routes driven in traffic."""
    problem = problem_of("heidelberg-200")
    day, numbered = problem.day, EncodedDay(Eligibility(problem), SearchSettings(), Margins())
    driver = Driver(day, day.vehicles[0], legs_of(problem.arcs.ids, problem.arcs.arc_tables[0]))
    data = on_the_mean_matrix(problem, numbered)
    for seed in (1, 2, 3):
        result = pyvrp.solve(data, pyvrp.stop.MaxRuntime(SEARCH_S), seed, collect_stats=False)
        tours = [activities_of(numbered.ids[k] for k in t) for t in pyvrp_routes(result)]
        planned = [route.start_time() for route in result.best.routes()]
        for label, leaves in {"as planned": planned, "first": [day.hours[0]] * len(tours)}.items():
            routes = [drive(driver, *tour) for tour in zip(tours, leaves, strict=True)]
            print(f"seed {seed}, PyVRP leaving {label}: {describe_routes(driver, routes)}")
        plan = nr.solve(problem, objective="vehicles", time_limit=SEARCH_S, threads=1, seed=seed)
        print(f"seed {seed}, netroute: {describe_routes(driver, plan.routes)}", flush=True)


def on_the_mean_matrix(problem, numbered):
    """PyVRP's data for a day. A fixed cost makes PyVRP too put vehicles first."""
    hours, ids, places = problem.day.hours, numbered.ids, numbered.model.locations
    mean = problem.arcs.averaged(np.arange(*hours, HOUR / 4)).matrix(0).loc[ids, ids].to_numpy()
    windows = np.clip(np.column_stack([places.opens, places.closes]), *hours)
    whole = [part.astype(int) for part in (mean.round(), places.demand, places.service, windows)]
    return pyvrp_data(Static(np.zeros((len(ids), 2)), *whole, CAPACITY, 50), fixed_cost=10 * HOUR)


def describe_routes(driver, routes):
    late = [found.amount for route in routes for found in find_violations(driver, route)]
    return (
        f"{len(routes)} vehicles, {sum(len(route.stops) for route in routes)} stops, "
        f"{sum(route.travel_s for route in routes) / 60:.0f} min of travel, "
        f"{sum(route.duration_s for route in routes) / HOUR:.1f} h of work, "
        f"{len(late)} late, by up to {max(late, default=0):.0f} s"
    )


def waits() -> None:
    """What a user waits for, starting from an empty cache."""
    stops, city = files_of("bologna-60")
    with tempfile.TemporaryDirectory() as folder:
        plan = ["plan", stops, "--network", city, "--capacity", "100", "--iterations", "1"]
        for label, arguments in {
            "--help": ["--help"],
            "first demo": ["demo", "--out", folder],
            "second demo": ["demo", "--out", folder],
            "bologna-60 without the search": [*plan, "--out", folder],
        }.items():
            started, environment = time.perf_counter(), os.environ | {"NETROUTE_CACHE": folder}
            command = [sys.executable, "-m", "netroute", *arguments]
            subprocess.run(command, env=environment, check=True, capture_output=True)
            print(f"{label}: {time.perf_counter() - started:.2f} s")


def large_map() -> None:
    """From opening the file until the frame after the first has been drawn."""
    stops, city = files_of("porto-1000")
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        nr.plan_tours(stops, network=city, capacity=CAPACITY).save(folder)
        file = Path(folder) / "map.html"
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        started = time.perf_counter()
        page.goto(file.as_uri())
        page.evaluate("new Promise(f => requestAnimationFrame(() => requestAnimationFrame(f)))")
        print(f"{file.stat().st_size / 1e6:.1f} MB in {time.perf_counter() - started:.1f} s")


if __name__ == "__main__":
    parts = {
        "cities": cities,
        "workdays": workdays,
        "balance": balance,
        "ants": ants,
        "pyvrp": static_plan,
        "waits": waits,
        "map": large_map,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=parts)
    for part in parser.parse_args().parts:
        parts[part]()
