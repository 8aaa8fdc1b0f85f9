"""How little a plan changes, on a wholesaler's made-up days and on heidelberg-200.

python scripts/benchmarks/steady.py orders sick like slots desk
"""

import argparse
import sys
import time
import warnings
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from instance_sets import DATA, files_of

import netroute as nr
from netroute.export.customers import slot_table
from netroute.planning import simulation
from netroute.planning.driver import Driver
from netroute.planning.legs import legs_of
from netroute.problem.problem import Problem

WHOLESALER = DATA.parent / "cases" / "wholesaler"


def wholesaler(day, **options):
    book, network = WHOLESALER / f"{day}.xlsx", DATA / "osm" / "copenhagen.osm.pbf"
    return nr.plan_tours(book, fleet=book, network=network, balance=True, **options)


@cache
def plans():
    stops, city = files_of("heidelberg-200")
    heidelberg = nr.plan_tours(stops, network=city, capacity=100)
    return {"wholesaler": wholesaler("monday"), "heidelberg-200": heidelberg}


def moved(plan):
    return plan.changes.query("change == 'moved'")


def timed(call, *arguments, **options):
    start = time.perf_counter()
    return call(*arguments, **options), time.perf_counter() - start


def random_order(plan, random):
    """Like one of the plan's orders, some 100 m from another."""
    stops = plan.stops.query("type == 'stop'")
    like, near = (stops.iloc[random.integers(len(stops))] for _ in range(2))
    cells = like.filter(regex="^(demand.*|service|earliest|latest)$").to_dict()
    return cells | {"type": "order", "lat": near.lat + 0.0007, "lon": near.lon + 0.001}


def orders():
    for name, plan in plans().items():
        random, rows = np.random.default_rng(0), []
        for draw in range(50):
            at = float(random.uniform(7, 11) * 3600) if draw % 2 else None
            events = [random_order(plan, random)]
            steady, seconds = timed(nr.replan, plan, at, events)
            free = nr.replan(plan, at, events, improve=True)
            ratio = steady.summary["duration_s"] / free.summary["duration_s"]
            rows.append(
                (len(moved(steady)), ratio, len(steady.unserved) - len(free.unserved), seconds)
            )
        table = pd.DataFrame(rows, columns=["moved", "working", "more_unserved", "seconds"])
        stop, vehicle = plan.routes[0].stops[2].id, plan.routes[1].vehicle
        _, seconds = timed(
            nr.replan, plan, None, [{"type": "move", "id": stop, "vehicle": vehicle}]
        )
        print(
            name, f"(a move takes {seconds:.2f} s)", table.describe([0.5, 0.95]).round(3), sep="\n"
        )


def sick():
    for name, plan in plans().items():
        results = []
        for vehicle in [route.vehicle for route in plan.routes][:7]:
            later = nr.replan(plan, None, [{"type": "breakdown", "vehicle": vehicle}])
            results.append(
                (int((moved(later)["old_vehicle"] != vehicle).sum()), len(later.unserved))
            )
        print(name, "other orders moved, and unserved:", results)


def like():
    monday = plans()["wholesaler"]
    before = monday.visits.query("kind == 'stop'").groupby(["lat", "lon"])["vehicle"].agg(set)
    for seed in range(3):
        free, alike = (wholesaler("tuesday", like=own, seed=seed) for own in (None, monday))
        after = alike.visits.query("kind == 'stop'").groupby(["lat", "lon"])["vehicle"].agg(set)
        kept = [bool(after[key] & before[key]) for key in after.index.intersection(before.index)]
        more = alike.summary["duration_s"] / free.summary["duration_s"] - 1
        print(f"{np.mean(kept):.0%} of {len(kept)} keep their vehicle, for {more:+.1%} of work")


def slots():
    for name, plan in plans().items():
        problem, table = Problem(plan.stops, plan.settings.fleet, plan.arcs), slot_table(plan)
        table, held = table.set_index("id"), []
        days = simulation.SimulatedDays(plan.settings.traffic, 1000, seed=1)
        for route in plan.routes:
            kind = problem.day.kind_of(route.vehicle, route.visits[0].id)
            legs = legs_of(plan.arcs.ids, plan.arcs.arc_tables[problem.table_of_kind[kind]])
            driver = Driver(problem.day, problem.day.vehicles[kind], legs)
            for visit, _, _, ready, _ in simulation._simulate_route(driver, route, days):
                if visit.kind == "stop":
                    starts = simulation._service_starts(driver.spans(visit.id), ready)
                    first, last = table.loc[visit.id, ["slot_start", "slot_end"]]
                    held.append(np.mean((first <= starts) & (starts <= last)))
        width = (table["slot_end"] - table["slot_start"]).median() / 60
        print(
            f"{name}: hold {np.mean(held):.1%}, {np.mean(np.array(held) >= 0.88):.0%} of them 88% "
            f"or more; {width:.0f} min"
        )


def desk():
    sys.path.append(str(Path(__file__).parents[1]))
    from screenshots import desk_of, move_at_desk

    stops, city = files_of("porto-1000")
    porto = nr.plan_tours(stops, network=city, capacity=100)
    for name, plan in {"wholesaler": wholesaler("monday"), "porto-1000": porto}.items():
        random, seconds = np.random.default_rng(0), []
        with desk_of(plan) as page:
            for _ in range(15):
                giver, taker = (plan.routes[k] for k in random.permutation(len(plan.routes))[:2])
                stop = giver.stops[random.integers(len(giver.stops))].id
                seconds.append(timed(move_at_desk, page, stop, taker.vehicle)[1])
        print(f"{name}: median {np.median(seconds):.2f} s, of", np.round(seconds, 2))


if __name__ == "__main__":
    warnings.simplefilter("ignore", nr.NetrouteWarning)
    parts = {part.__name__: part for part in (orders, sick, like, slots, desk)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=parts)
    for part in parser.parse_args().parts:
        parts[part]()
