"""The working tree beside an earlier commit: the same plans, steps a second, and compile time.

    python scripts/benchmarks/against_commit.py 9b0cf31 plans steps compiling demo

Each side runs in processes of its own and uses only the public API, so any release can be the
other side. The two sides run at the same time, so that a noisy machine slows both alike.
Only the first demo, which uses both cores, runs in turns.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
from instance_sets import capacitated, files_of, time_dependent, windowed

import netroute as nr

ROOT = Path(__file__).parents[2]
METHODS = {"macs-classic": 20, "ant-system": 30, "tabu": 60, "genetic": 600}  # With iterations.
MIXED_FLEET = pd.DataFrame(
    {
        "id": ["van", "lorry"],
        "count": [20, 2],
        "capacity": [60, 140],
        "max_hours": [7, 9],
        "break_minutes": [30, 45],
        "height_m": [None, 3.8],
        "fixed_cost": [50, 120],
        "hourly_cost": [20, 30],
        "km_cost": [0.3, 0.6],
    }
)
TURNS = {"steps": 3, "compiling": 2}


def all_plans():
    """Plans at fixed seeds and iterations, by name, each as JSON can hold it."""
    stop_file, city = files_of("bologna-60")
    stops, network = nr.read_stops(stop_file), nr.Network.from_file(city)
    arcs = nr.virtual_arcs(network, stops)
    vans = nr.Problem(stops, nr.Fleet(capacity=100), arcs)
    mixed = nr.Problem(stops, MIXED_FLEET, nr.virtual_arcs(network, stops, fleet=MIXED_FLEET))
    fastest = nr.virtual_arcs(network, stops, nr.Traffic(weather="bad"), paths="fastest")

    def solve(problem, iterations=4000, objective="vehicles", **options):
        return nr.solve(problem, iterations=iterations, objective=objective, seed=7, **options)

    plans = {
        "plain": solve(vans, 20_000),
        "plain, duration": solve(vans, objective="duration"),
        "plain, fastest paths": solve(nr.Problem(stops, nr.Fleet(capacity=100), fastest)),
        "too few vans": solve(nr.Problem(stops, nr.Fleet(vehicles=2, capacity=80), arcs)),
        "real fleet": solve(mixed),
        "real fleet, cost": solve(mixed, objective="cost"),
        "real fleet, genetic": solve(mixed, 400, method="genetic"),
        "risk": solve(vans, risk=2),
        "service level": solve(vans, service_level=0.95),
        "perturbed": solve(vans, perturb=(10, 3)),
        "exact": solve(nr.Problem(stops[:9], nr.Fleet(capacity=25), arcs), 500, method="exact"),
        **{method: solve(vans, count, method=method) for method, count in METHODS.items()},
    }
    for name in ("plain", "real fleet"):
        plans |= replanned(name, plans[name])
    plans["simulated"] = (simulated := nr.evaluate(plans["plain"], days=200)).plan
    results = {name: json.loads(plan.to_json()) for name, plan in plans.items()}
    results["simulated"]["summary"] = simulated.summary
    results["compared"] = nr.compare(vans, objective="vehicles", iterations=2000).summary
    for case, iterations in instances():
        options = {"rounding": case.rounding, "objective": case.objective, "seed": 7}
        results[case.name] = vars(nr.solve_instance(case.path, iterations=iterations, **options))
    return results


def replanned(name, plan):
    last = plan.visits.query("kind == 'stop'").sort_values("arrival_s").iloc[-1]
    position = {"lat": last["lat"] + 0.002, "lon": last["lon"]}
    events = [
        {"type": "order", "id": "late order", "demand": 3, **position},
        {"type": "slowdown", "radius_m": 800, "speed_factor": 0.4, **position},
        {"type": "cancel", "id": last["id"]},
    ]
    later = nr.replan(plan, "11:00", events, iterations=2000)
    played = nr.play_day(plan, disturbances=3, iterations=500, seed=7)
    return {f"{name}, re-planned": later, f"{name}, played": played.replanned}


def instances():
    """Small and large, constant and time-dependent, each with iterations for about a second."""
    yield from ((case, 100_000) for case in windowed("solomon", "travel")[10::30])
    yield windowed("homberger", "travel", "_10_2")[2], 40_000
    yield capacitated("X")[3], 60_000
    yield time_dependent("dabia2013", 100)[10], 40_000


def made_up_problem(fleet):
    """100 stops on given times that follow the hour, so that no road kernel is timed."""
    random = np.random.default_rng(1)
    points = random.uniform(0, 900, (101, 2))
    seconds = np.abs(points[:, None] - points).sum(axis=2)
    factors = random.uniform(0.9, 1.4, 24).tolist()
    arcs = nr.VirtualArcs.from_matrices(
        seconds, factors=factors, distances=8 * seconds, deviations=0.1 * seconds
    )
    stops = pd.DataFrame({"id": arcs.ids, "type": ["depot"] + ["stop"] * 100})
    stops["demand"], stops["service"] = [0, *random.integers(1, 10, 100)], [0] + [10] * 100
    return nr.Problem(stops, fleet, arcs)


def seconds_of(function, *arguments, **options):
    started = time.process_time()
    function(*arguments, **options)
    return time.process_time() - started


def search_seconds():
    """Processor time for a fixed number of steps, less that of a search of one step."""
    if hasattr(os, "sched_setaffinity"):  # On one core, both sides meet the same noise.
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})

    def steps_alone(iterations, *call, **options):
        times = [seconds_of(*call, iterations=n, threads=1, **options) for n in (1, 1, iterations)]
        return times[2] - times[1]

    seconds = {
        case.name: steps_alone(
            count, nr.solve_instance, case.path, rounding=case.rounding, objective=case.objective
        )
        for case, count in instances()
    }
    mixed = made_up_problem(MIXED_FLEET.drop(columns="height_m"))
    vans = made_up_problem(nr.Fleet(capacity=100))
    seconds["real fleet"] = steps_alone(5000, nr.solve, mixed, objective="cost")
    seconds["risk"] = steps_alone(5000, nr.solve, vans, objective="travel", risk=1)
    return seconds


def compile_seconds():
    """Processor time of the first call less that of the second. Needs an empty cache."""
    stops, city = files_of("monaco-30")
    network = nr.Network.from_file(city)
    seconds = {}
    for name, fleet in (("plain", nr.Fleet(capacity=100)), ("real fleet", MIXED_FLEET)):
        options = {"network": network, "fleet": fleet, "objective": "vehicles", "iterations": 100}
        first, second = (seconds_of(nr.plan_tours, stops, **options) for _ in range(2))
        seconds[name] = first - second
    return seconds


JOBS = {"plans": all_plans, "steps": search_seconds, "compiling": compile_seconds}


def run_job(job, tree, cache):
    """Run one of JOBS on the netroute in `tree`, and return its result."""
    own = {"PYTHONPATH": str(tree), "NETROUTE_CACHE": str(cache)}
    command = [sys.executable, __file__, "--job", job]
    return json.loads(subprocess.check_output(command, env=os.environ | own))


def run_on_both(job, trees, caches):
    with ThreadPoolExecutor(2) as pool:
        return list(pool.map(run_job, [job] * 2, trees, [caches / "before", caches / "now"]))


def differences(old, new, where=""):
    """The places at which two JSON documents differ."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old | new:
            yield from differences(old.get(key), new.get(key), f"{where}/{key}")
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for index, pair in enumerate(zip(old, new, strict=True)):
            yield from differences(*pair, f"{where}/{index}")
    elif old != new:
        yield where


def compare_plans(trees, folder):
    old, new = run_on_both("plans", trees, folder / "cache")
    for name in old:
        found = list(differences(old[name], new[name]))
        print(f"{name}: {f'{len(found)} differences, as at {found[:3]}' if found else 'the same'}")


def compare_seconds(job, trees, folder):
    """The best of a few turns for each side."""
    caches = [f"empty-{turn}" if job == "compiling" else "cache" for turn in range(TURNS[job])]
    turns = [run_on_both(job, trees, folder / cache) for cache in caches]
    old, new = (pd.DataFrame(own).min() for own in zip(*turns, strict=True))
    table = pd.DataFrame({"before_s": old, "now_s": new})
    table.loc["all"] = table.sum()
    print(f"{job}:", table.assign(ratio=table["now_s"] / table["before_s"]).round(3), sep="\n")


def first_demo_seconds(tree):
    with tempfile.TemporaryDirectory() as empty:
        started, command = time.perf_counter(), [sys.executable, "-m", "netroute", "demo"]
        own = {"PYTHONPATH": str(tree), "NETROUTE_CACHE": empty}
        subprocess.run(command, cwd=empty, env=os.environ | own, check=True, capture_output=True)
        return time.perf_counter() - started


def compare_first_demos(trees):
    for _ in range(2):
        old, new = map(first_demo_seconds, trees)
        print(f"first demo: {old:.1f} s before, {new:.1f} s now, {new / old:.2f} x", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    parser.add_argument("jobs", nargs="+", choices=[*JOBS, "demo"])
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        archive = subprocess.check_output(["git", "archive", arguments.commit], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        for job in arguments.jobs:
            if job == "plans":
                compare_plans((folder, ROOT), folder)
            elif job == "demo":
                compare_first_demos((folder, ROOT))
            else:
                compare_seconds(job, (folder, ROOT), folder)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--job"]:
        warnings.simplefilter("ignore")
        print(json.dumps(JOBS[sys.argv[2]]()))
    else:
        main()
