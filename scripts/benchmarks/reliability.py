"""Calibration, predicted against simulated days, and the papers' experiments on risk.

python scripts/benchmarks/reliability.py berlin freeway days windows service-level
python scripts/benchmarks/reliability.py lecluyse perturbation
"""

import argparse
import multiprocessing
import warnings
from concurrent.futures import ProcessPoolExecutor
from itertools import product

import numpy as np
import pandas as pd
import vrplib
from instance_sets import DATA, capacitated, files_of

import netroute as nr
from netroute.arcs.from_matrices import build_arc_table
from netroute.arcs.tables.folding import fold
from netroute.common.clock import DAY, format_spans
from netroute.planning.drive import drive
from netroute.planning.driver import Driver
from netroute.planning.encode import EncodedDay
from netroute.planning.encode_time import Margins
from netroute.planning.legs import legs_of
from netroute.planning.total_spread import lognormal_quantile, travel_deviation
from netroute.planning.unserved import Eligibility
from netroute.solver.methods import search
from netroute.solver.settings import SearchSettings
from netroute.traffic.demand import SLOT_S
from netroute.traffic.presets import PRESETS
from netroute.traffic.speeds import typical_road_speeds

BERLIN_COLUMNS = {
    "site": "mq_name",
    "time": "tag+stunde",
    "flow": "q_kfz_mq_hr",
    "speed": "v_kfz_mq_hr",
    "trucks": "q_lkw_mq_hr",
}
KPH_PER_MPH = 1.609344
DAYS = 3000
BETAS = (0, 0.5, 1, 1.5, 2, 2.5, 3)
METRES_A_UNIT = 2000  # A-n32-k5 then takes about as long as in the papers.
ROAD_TYPES = (("motorway", 120), ("primary", 70))


def berlin():
    counts = DATA / "traffic" / "berlin-2023-03.csv.gz"
    print(nr.calibrate(counts, columns=BERLIN_COLUMNS, hold_out_from="2023-03-22").summary)


def freeway():
    """Writes freeway.png."""
    counts = pd.read_csv(DATA / "traffic" / "freeway-flow-speed-density.csv")
    with warnings.catch_warnings(action="ignore"):  # That it has no times.
        fit = nr.calibrate(counts.assign(Speed=KPH_PER_MPH * counts["Speed"]))
    figure = fit.plot()
    figure.suptitle(f"Whitt's queue with {fit.queue.servers} servers, fitted to freeway data")
    figure.savefig("freeway.png", dpi=80)
    print(fit.summary, fit.queue)


def cities():
    for name in ("bologna-60", "heidelberg-200"):
        stops, city = files_of(name)
        arcs = nr.virtual_arcs(nr.Network.from_file(city), stops)
        yield name, nr.Problem(stops, nr.Fleet(capacity=100), arcs)


def days():
    for name, problem in cities():
        summary = nr.evaluate(nr.solve(problem), days=DAYS).summary
        for key, predicted in summary["predicted"].items():
            simulated = summary["simulated"][key]
            print(
                f"{name}, {key}: {predicted:.0f}, simulated {simulated:.0f}, "
                f"{predicted / simulated - 1:+.1%}"
            )


def windows():
    """Each stop gets two made-up windows of 45 minutes."""
    for name, problem in cities():
        opens = np.random.default_rng(0).integers([34, 52], [46, 66], (len(problem.day.stops), 2))
        cells = [format_spans((900 * own, 900 * own + 2700) for own in row) for row in opens]
        stops = problem.day.stops.copy()
        stops.loc[stops["type"] == "stop", ["earliest", "latest"]] = ""
        stops["windows"] = np.where(stops["type"] == "stop", cells, "")
        plan = nr.solve(nr.Problem(stops, problem.day.fleet, problem.arcs))
        promised = plan.visits.query("kind == 'stop'").set_index("id")["on_time"]
        gaps = (promised - pd.Series(nr.evaluate(plan, days=DAYS).on_time)).abs()
        print(f"{name}: on_time is off by at most {gaps.max():.3f}, from {promised.min():.2f} up")


def service_level():
    for (name, problem), options in product(cities(), ({}, {"service_level": 0.95}, {"risk": 2})):
        result = nr.evaluate(nr.solve(problem, **options), days=DAYS)
        total, served = result.summary, result.plan.visits.query("kind == 'stop'")["id"]
        print(
            f"{name}, {options}: {total['vehicles']} vehicles, {total['unserved']} unserved, "
            f"{total['travel_s'] / 60:.0f} min of travel, {total['duration_s'] / 3600:.1f} h out, "
            f"deviation {total['simulated']['sd_s'] / 60:.1f} min, least punctual "
            f"{min(result.on_time[stop] for stop in served):.1%}",
            flush=True,
        )


def augerat_problem(case, preset):
    """Arcs between even nodes are motorways, and the rest rural roads.

    Each leg's deviation is independent of the others', as in the papers.
    """
    file = vrplib.read_instance(case.path)
    metres, ids = METRES_A_UNIT * file["edge_weight"], [str(k) for k in range(len(file["demand"]))]
    even = np.arange(len(ids)) % 2 == 0
    road = (~(even[:, None] & even)).astype(np.int32).ravel()
    speeds = [typical_road_speeds(nr.Traffic.preset(preset), *kind) for kind in ROAD_TYPES]
    times = np.arange(0, DAY, SLOT_S, dtype=float)

    def travel(paces):
        """Speeds change in mid-arc, so invert the metres that are driven since midnight."""
        clock, seconds = SLOT_S * np.arange(2 * len(times) + 1), np.empty((len(road), len(times)))
        for kind, pace in enumerate(paces):
            driven = np.append(0, np.cumsum(np.tile(SLOT_S / pace, 2)))
            ends = metres.ravel()[road == kind, None] + driven[: len(times)]
            seconds[road == kind] = np.interp(ends, driven, clock) - times
        return seconds

    mean = travel([own.mean[0] for own in speeds])
    spread = (
        travel([own.mean[0] + np.hypot(own.citywide_sd[0], own.local_sd[0]) for own in speeds])
        - mean
    )
    deviations = {
        t: np.maximum(column, 0).reshape(metres.shape)
        for t, column in zip(times, spread.T, strict=True)
    }
    arc_table = build_arc_table(fold(times, mean, 0.002, 1), ids, metres, deviations, 0)
    stops = pd.DataFrame(
        {"id": ids, "demand": file["demand"], "type": ["depot"] + [""] * (len(ids) - 1)}
    )
    stops.loc[0, ["earliest", "latest"]] = "06:00", "20:00"
    return nr.Problem(
        stops, nr.Fleet(capacity=file["capacity"]), nr.VirtualArcs(ids, [arc_table], {})
    )


def tabu(problem, start=None, iterations=2000, **options):
    """The model, the solver's result, and its routes driven from their best leaving times."""
    search_settings = SearchSettings(
        method="tabu", objective="travel", iterations=iterations, threads=1, **options
    )
    numbered = EncodedDay(Eligibility(problem), search_settings, Margins())
    result = search(numbered.model, search_settings, start)
    driver = Driver(
        problem.day, problem.day.vehicles[0], legs_of(problem.arcs.ids, problem.arcs.arc_tables[0])
    )
    tours = result.tours(numbered.model)
    return result, [drive(driver, numbered.decode(t), t.leave) for t in tours]


def risk_curve(case, preset):
    """Mean, deviation and 95th percentile by beta. Each search goes on from the one before."""
    problem, rows = augerat_problem(case, preset), []
    start = tabu(problem, iterations=3000)[0].routes
    for beta in BETAS:
        result, routes = tabu(problem, start, 300, risk=beta)
        start, mean, deviation = (
            result.routes,
            sum(r.travel_s for r in routes),
            travel_deviation(routes),
        )
        rows.append((mean, deviation, lognormal_quantile(mean, deviation, 0.95)))
    return np.array(rows)


def lecluyse():
    cases = capacitated("A")
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        for preset in PRESETS:
            curves = np.array(list(pool.map(risk_curve, cases, [preset] * len(cases))))
            changes = 100 * (curves[:, 1:] / curves[:, :1] - 1).mean(axis=0)
            print(f"{preset}: deviation / mean {np.mean(curves[:, 0, 1] / curves[:, 0, 0]):.3f}")
            for label, row in zip(("mean", "deviation", "95th percentile"), changes.T, strict=True):
                print(
                    f"  {label}, % by beta: {' '.join(f'{value:+.2f}' for value in row)}",
                    flush=True,
                )


def perturbation():
    """The columns of the paper's Table 2, in minutes. The delay is the first plan's mean leg."""
    (case,) = (case for case in capacitated("A") if case.name == "A-n32-k5")
    problem = augerat_problem(case, "rush-hours-good")
    first, routes = tabu(problem, iterations=20_000)
    delay = first.cost / sum(len(route.legs) for route in routes) / 60
    print(f"first plan {first.cost / 60:.1f}, delay {delay:.1f}")
    for count in (10, 20, 30, 40, 50, 60, 80):
        options = {"perturb": delay, "scenarios": count}
        best, driven = tabu(problem, first.routes, 5000, **options)
        print(
            f"n = {count}: perturbed {best.cost / 60:.1f}, the same without delays "
            f"{sum(route.travel_s for route in driven) / 60:.1f}, the first plan perturbed "
            f"{perturbed_travel(problem, routes, options) / 60:.1f}"
        )


def perturbed_travel(problem, routes, options):
    """The mean over the search's own scenarios, for routes that leave as they were planned."""
    numbered = EncodedDay(Eligibility(problem), SearchSettings(**options), Margins())
    risk, total = numbered.model.constraints.risk, 0.0
    delayed = np.repeat(numbered.ids, np.diff(risk.first_delay))
    for (stop, delay), route in product(zip(delayed, risk.delays, strict=True), routes):
        time = route.leave_s
        for before, visit in zip(route.visits, route.visits[1:], strict=False):
            time += delay * (visit.id == stop)
            time += problem.arcs.travel_time(before.id, visit.id, time)
        total += time - route.leave_s
    return total / len(delayed)


if __name__ == "__main__":
    parts = [berlin, freeway, days, windows, service_level, lecluyse, perturbation]
    by_name = {part.__name__.replace("_", "-"): part for part in parts}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=by_name)
    for part in parser.parse_args().parts:
        by_name[part]()
