"""Large days of made-up orders in Porto: time, memory and quality, and the whole job beside OSRM.

    python scripts/benchmarks/large_jobs.py plan quality
    python scripts/benchmarks/large_jobs.py closed --stops 250 400 2500
    python scripts/benchmarks/large_jobs.py peers --osrm PYTHON

PYTHON is an interpreter that has osrm-bindings. `plan` leaves its plans in the folder porto-days.
"""

import argparse
import json
import subprocess
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pyvrp
from arcs import (
    closed_centre,
    empty_cache,
    porto_stops,
    run_command,
    scipy_baseline,
    timed,
    write_stops,
)
from contenders import pyvrp_data, pyvrp_routes
from instance_sets import files_of
from roads import CAPACITY, describe_workday
from verification import Static

import netroute as nr
from netroute.common.clock import HOUR, format_clock, parse_clock

STOPS, CITY = files_of("porto-1000")
SEARCH_S = 12
FLEET = 70  # For the peers. About 50 are needed.


def plan(counts):
    """From starting Python to the saved map. The searches that mend a plan count as outside."""
    Path("porto-days").mkdir(exist_ok=True)
    for count in counts:
        write_stops(porto_stops(count), file := Path(f"porto-days/porto-{count}.csv"))
        unit, out = scipy_baseline(), file.with_suffix("")
        options = "--network", CITY, "--capacity", str(CAPACITY), "--out", out
        seconds, gigabytes = run_command("plan", file, *options)
        saved = nr.Plan.load(out / "plan.json")
        search_s = saved.settings.search.settings.time_limit
        print(
            f"{count} stops: S = {unit:.1f} s, search {search_s} s, outside it "
            f"{seconds - search_s:.1f} s = {(seconds - search_s) / unit:.2f} S, "
            f"{gigabytes:.2f} GB\n  {describe_workday(saved)}",
            flush=True,
        )


def against_whole_arcs(stops, traffic=None, seeds=1):
    """A plan on its own arcs beside one on the arcs of `matrix`, at equal search time."""
    network = nr.Network.from_file(CITY)
    arcs = nr.virtual_arcs(network, stops, traffic)
    for seed in range(seeds):
        full = nr.solve(nr.Problem(stops, nr.Fleet(capacity=CAPACITY), arcs), seed=seed).summary
        options = {"network": network, "traffic": traffic, "capacity": CAPACITY, "seed": seed}
        own = nr.plan_tours(stops, **options).summary
        keys = ("vehicles", "served", "travel_s", "duration_s")
        print(*(f"{key} {own[key]:.0f} / {full[key]:.0f}" for key in keys), sep=", ", flush=True)


def closed(counts):
    warnings.simplefilter("ignore", nr.NetrouteWarning)
    for count in counts:
        against_whole_arcs(stops := porto_stops(count), closed_centre(stops))


def from_raw_map(*arguments):
    with empty_cache():
        return run_command(*arguments, STOPS, "--network", CITY)[0]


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
    parser.add_argument("parts", nargs="+", choices=["plan", "quality", "closed", "peers"])
    parser.add_argument("--stops", type=int, nargs="+", default=[100, 1000, 10_000])
    parser.add_argument("--osrm", metavar="PYTHON")
    options = parser.parse_args()
    parts = {
        "plan": lambda: plan(options.stops),
        "quality": lambda: against_whole_arcs(STOPS, seeds=3),
        "closed": lambda: closed(options.stops),
        "peers": lambda: peers(options.osrm),
    }
    for part in options.parts:
        parts[part]()
