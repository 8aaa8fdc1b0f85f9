"""Large days of made-up orders in Porto: time, memory and quality, and the whole job beside OSRM.

    python scripts/benchmarks/large_jobs.py plan quality
    python scripts/benchmarks/large_jobs.py peers --osrm PYTHON

PYTHON is an interpreter that has osrm-bindings. `plan` leaves its plans in the folder porto-days.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pyvrp
from arcs import in_fresh_process, peak_gigabytes, porto_stops, scipy_baseline, timed
from contenders import pyvrp_data, pyvrp_routes
from instance_sets import files_of
from roads import CAPACITY, describe_workday
from verification import Static

import netroute as nr
from netroute.common.cache import cache_folder
from netroute.common.clock import HOUR, format_clock, parse_clock

STOPS, CITY = files_of("porto-1000")
SEARCH_S = 12
FLEET = 70  # For the peers. About 50 are needed.


def plan_and_save(file):
    warnings.simplefilter("ignore")
    plan = nr.plan_tours(file, network=CITY, capacity=CAPACITY, threads=2)
    plan.save(file.with_suffix(""))
    return plan.settings.search.settings.time_limit, peak_gigabytes(), describe_workday(plan)


def plan(counts):
    """From starting Python to the saved map. The searches that mend a plan count as outside."""
    network, folder = nr.Network.from_file(CITY), Path("porto-days")
    folder.mkdir(exist_ok=True)
    for count in counts:
        stops, file = porto_stops(count), folder / f"porto-{count}.csv"
        write_stops(stops, file)
        unit = scipy_baseline(network, stops)
        seconds, (search_s, gigabytes, words) = timed(in_fresh_process, plan_and_save, file)
        print(
            f"{count} stops: S = {unit:.1f} s, search {search_s} s, outside it "
            f"{seconds - search_s:.1f} s = {(seconds - search_s) / unit:.2f} S, "
            f"{gigabytes:.2f} GB\n  {words}",
            flush=True,
        )


def write_stops(stops, file):
    stops[pd.read_csv(STOPS, nrows=0).columns].to_csv(file, index=False)


def quality():
    """The plan on estimates over the plan on full arcs, at equal search time."""
    network = nr.Network.from_file(CITY)
    problem = nr.Problem(STOPS, nr.Fleet(capacity=CAPACITY), nr.virtual_arcs(network, STOPS))
    for seed in range(3):
        full = nr.solve(problem, seed=seed).summary
        own = nr.plan_tours(STOPS, network=network, capacity=CAPACITY, seed=seed).summary
        keys = ("vehicles", "served", "travel_s", "duration_s")
        print(*(f"{key} {own[key] / full[key]:.4f}" for key in keys), flush=True)


def from_raw_map(*arguments):
    """The seconds of a command whose cache holds only the kernels."""
    with tempfile.TemporaryDirectory() as cache:
        shutil.copytree(cache_folder("kernels"), f"{cache}/kernels")
        command = [sys.executable, "-m", "netroute", *arguments, STOPS, "--network", CITY]
        options = {"env": os.environ | {"NETROUTE_CACHE": cache}, "capture_output": True}
        return timed(subprocess.run, command, check=True, **options)[0]


def by_pyvrp(problem):
    stop = pyvrp.stop.MaxRuntime(SEARCH_S)
    result = pyvrp.solve(pyvrp_data(problem, 10 * HOUR), stop, seed=1, collect_stats=False)
    leaves = [route.start_time() for route in result.best.routes()]
    return list(zip(leaves, pyvrp_routes(result), strict=True))


def by_vroom(problem):
    """On two threads, at its lowest exploration level that improves on a first solution."""
    import vroom

    task, windows = vroom.Input(), [vroom.TimeWindow(*ends) for ends in problem.windows.tolist()]
    task.set_durations_matrix("car", problem.distances.astype(np.uint32))
    for k in range(FLEET):
        task.add_vehicle(vroom.Vehicle(k, 0, 0, capacity=[CAPACITY], time_window=windows[0]))
    for k in range(1, len(windows)):
        work = {"default_service": int(problem.service[k]), "time_windows": [windows[k]]}
        task.add_job(vroom.Job(k, k, delivery=vroom.Amount([int(problem.demand[k])]), **work))
    routes = task.solve(exploration_level=1, nb_threads=2).routes.groupby("vehicle_id")
    return [(own["arrival"].iloc[0], own["location_index"].tolist()[1:-1]) for _, own in routes]


def in_our_traffic(routes):
    """Drive routes, each given as its leaving time and its rows of the stop list."""
    ids = pd.read_csv(STOPS)["id"]
    rows = [
        (f"van-{k + 1}", ids[stop], "" if position else format_clock(leave, exact=True))
        for k, (leave, stops) in enumerate(routes)
        for position, stop in enumerate([0, *stops, 0])
    ]
    schedule = pd.DataFrame(rows, columns=["vehicle", "id", "departure"])
    return describe(nr.evaluate(schedule, stops=STOPS, network=CITY, capacity=CAPACITY))


def describe(evaluation):
    late = [fault.amount / 60 for fault in evaluation.violations if fault.kind == "late"]
    words = f"{len(late)} late, by up to {max(late, default=0):.0f} min"
    return f"{describe_workday(evaluation.plan)}, {words}"


def peers(python):
    command = [python, Path(__file__).with_name("osrm_peer.py"), CITY, STOPS]
    osrm, stops = json.loads(subprocess.check_output(command)), pd.read_csv(STOPS)
    print(f"OSRM's preparation and table: {osrm['seconds']:.1f} s")
    with tempfile.TemporaryDirectory() as out:
        seconds = from_raw_map("matrix", "--at", "08:15", "--out", f"{out}/peak.csv")
        print(f"matrix --at: {seconds:.1f} s")
        seconds = from_raw_map("plan", "--capacity", str(CAPACITY), "--out", out)
        print(f"netroute: {seconds:.1f} s, {describe(nr.evaluate(f'{out}/plan.json'))}", flush=True)
    hours = stops[["earliest", "latest"]]
    windows = hours.fillna(hours.iloc[0]).map(parse_clock).to_numpy(int)
    matrix, work = np.round(osrm["matrix"]).astype(int), stops[["demand", "service"]] * [1, 60]
    problem = Static(
        np.zeros((len(stops), 2)), matrix, *work.to_numpy().T, windows, CAPACITY, FLEET
    )
    for name, solve in (("PyVRP", by_pyvrp), ("VROOM", by_vroom)):
        seconds, routes = timed(solve, problem)
        print(f"{name}: {osrm['seconds'] + seconds:.1f} s, {in_our_traffic(routes)}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=["plan", "quality", "peers"])
    parser.add_argument("--stops", type=int, nargs="+", default=[100, 1000, 10_000])
    parser.add_argument("--osrm", metavar="PYTHON")
    options = parser.parse_args()
    parts = {
        "plan": lambda: plan(options.stops),
        "quality": quality,
        "peers": lambda: peers(options.osrm),
    }
    for part in options.parts:
        parts[part]()
