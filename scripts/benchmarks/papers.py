"""The papers' experiments on time-dependent speeds. docs/papers.md sets them beside theirs.

python scripts/benchmarks/papers.py missed-windows long-legs start-times
"""

import argparse
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from itertools import pairwise

import numpy as np
from instance_sets import DATA, capacitated
from reliability import augerat_problem

import netroute as nr
from netroute.common.clock import DAY, HOUR
from netroute.inputs.instances.instance import SpeedZones
from netroute.inputs.instances.reader import read_instance
from netroute.planning.encode_instance import EncodedInstance
from netroute.solver.methods import search
from netroute.solver.settings import SearchSettings
from netroute.timefunctions import pack

NAMES = ("R101", "C101", "RC101", "R201", "C201", "RC201")
# Donati's Tables 3 and 5: speeds by type of road and quarter of the day.
TABLE_3 = np.array(
    [
        [0.9, 1.1, 0.8, 1.2],
        [0.8, 1.2, 0.9, 1.1],
        [0.7, 1.3, 0.5, 1.5],
        [0.6, 1.4, 0.7, 1.3],
        [0.5, 1.5, 0.6, 1.4],
    ]
)
TABLE_5 = np.array([[1, 1, 1, 1], [1, 1, 3, 3], [3, 1, 1, 3], [3, 3, 1, 1], [3, 3, 3, 3]], float)
GAMMAS = (0, 0.1, 0.2, 0.3, 0.4)
ASSIGNMENTS = 3
BINS = 20


def solomon(name):
    return read_instance(DATA / "vrp" / "solomon" / f"{name}.txt", "none")


def in_traffic(instance, speeds, seed):
    """Each arc is of a random type."""
    types = np.random.default_rng(seed).integers(len(speeds), size=instance.travel.shape)
    starts = np.linspace(*instance.windows[0], 4, endpoint=False)
    return replace(instance, travel=SpeedZones(instance.travel, types, starts, speeds))


def tours(instance, seconds):
    model = EncodedInstance(instance, "vehicles").build()
    search(model, SearchSettings(iterations=1, threads=1))  # Compiles.
    return search(model, SearchSettings(time_limit=seconds, threads=1)).tours(model)


def driven(instance, stops, time):
    """A row for each leg: its length, its travel time, and whether it misses a stop's window."""
    zones, rows = instance.travel, []
    for origin, target in pairwise([0, *stops, 0]):
        left, leave = zones.distances[origin, target], time
        for end, speed in zip(
            [*zones.starts[1:], np.inf], zones.speeds[zones.classes[origin, target]], strict=True
        ):
            step = min(max(end - time, 0), left / speed)
            time, left = time + step, left - step * speed
        opens, closes = instance.windows[target]
        rows.append(
            (zones.distances[origin, target], time - leave, target and time > closes + 1e-6)
        )
        time = max(time, opens) + instance.service[target]
    return rows


def missed_by_gamma(name):
    plain, rows = solomon(name), []
    classic = tours(plain, 5)
    for gamma in GAMMAS:
        for seed in range(ASSIGNMENTS):
            timed = in_traffic(plain, TABLE_3 + gamma * np.array([-1, 1, -1, 1]), seed)
            old = np.vstack([driven(timed, tour.stops, 0.0) for tour in classic])
            found = tours(timed, 0.5)
            new = np.vstack([driven(timed, tour.stops, tour.leave) for tour in found])
            unserved = len(plain.demand) - 1 - sum(len(tour.stops) for tour in found)
            rows.append([*old.sum(axis=0)[:0:-1], *new.sum(axis=0)[:0:-1], unserved])
    return np.reshape(rows, (len(GAMMAS), ASSIGNMENTS, -1))


def in_parallel(work, *arguments):
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        return list(pool.map(work, *arguments))


def missed_windows():
    """Donati's Table 4. Each problem has 100 stops, so a count is a percentage."""
    means = np.mean(in_parallel(missed_by_gamma, NAMES), axis=(0, 2))
    for gamma, row in zip(GAMMAS, means, strict=True):
        print(
            "gamma {}: constant-speed routes miss {:.1f}% and take {:.0f}; time-dependent ones "
            "miss {:.1f}%, take {:.0f} and leave {:.1f}% unserved".format(gamma, *row)
        )


def binned_speeds(name, speeds):
    """Each leg's bin of length and its speed, without windows."""
    plain = solomon(name)
    plain = replace(plain, windows=np.tile(plain.windows[0], (len(plain.demand), 1)))
    rows = []
    for seed in range(ASSIGNMENTS):
        timed = in_traffic(plain, speeds, seed)
        rows += [row for t in tours(timed, 1) for row in driven(timed, t.stops, t.leave)]
    length, time, _ = np.transpose([row for row in rows if row[0]])
    return np.column_stack([BINS * length // plain.travel.max(), length / time])


def long_legs():
    """Donati's Figures 10 and 11."""
    for label, speeds in (("Table 3", TABLE_3), ("Table 5", TABLE_5)):
        bins, speed = np.vstack(in_parallel(binned_speeds, NAMES, [speeds] * len(NAMES))).T
        print(f"speeds of {label}, mean speed (legs) by bin of length:")
        print(
            "  ", *(f"{speed[bins == k].mean():.2f} ({np.sum(bins == k)})" for k in np.unique(bins))
        )


def cmt1_hours(may_shift, seed):
    (case,) = (case for case in capacitated("CMT") if case.name == "CMT1")
    problem = augerat_problem(case, "rush-hours-good")
    arc_table, opens = problem.arcs.arc_tables[0], problem.day.hours[0]
    if not may_shift:  # Whoever leaves the depot later pays dearly for it.
        parts = np.split(arc_table.functions.points, arc_table.functions.offsets[1:-1])
        for stop in range(1, len(problem.arcs.ids)):
            time = arc_table.travel_time(0, stop, opens)
            parts[stop] = [(0, time), (opens, time), (opens + 1, time + DAY), (DAY, time + DAY)]
        arc_table.functions = pack(parts)
    options = {"method": "ant-system", "objective": "travel", "threads": 1, "seed": seed}
    return nr.solve(problem, iterations=5000, **options).summary["travel_s"] / HOUR


def start_times():
    """Van Woensel's ant system, with all routes leaving at 06:00 and with shifted start times."""
    for may_shift in (False, True):
        hours = in_parallel(cmt1_hours, [may_shift] * 10, range(10))
        print(
            f"{'shifted' if may_shift else 'at 06:00'}: best {min(hours):.2f} h, "
            f"mean {np.mean(hours):.2f} h, worst {max(hours):.2f} h"
        )


if __name__ == "__main__":
    parts = {"missed-windows": missed_windows, "long-legs": long_legs, "start-times": start_times}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=parts)
    for part in parser.parse_args().parts:
        parts[part]()
