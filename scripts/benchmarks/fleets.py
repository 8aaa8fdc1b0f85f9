"""Real fleets and zones on heidelberg-200, and the search's speed on plain problems.

    python scripts/benchmarks/fleets.py lorry zone rules plain

`plain` uses only the solver's oldest entry points, so it can be run on any commit to compare.
"""

import argparse
import time

import numpy as np
import pandas as pd
import shapely
from instance_sets import capacitated, files_of, time_dependent, windowed

import netroute as nr
from netroute.inputs.instances.reader import read_instance
from netroute.planning.encode_instance import EncodedInstance
from netroute.solver.macs.coordinator import run_macs
from netroute.solver.settings import SearchSettings

# A made-up zone in the south of the town.
CENTRE = shapely.box(8.670, 49.370, 8.700, 49.398)
CLOSED = ("07:00", "11:00")
BREAK = {"break_minutes": 30, "break_earliest": "11:30", "break_latest": "13:30"}


def heidelberg():
    stops, city = files_of("heidelberg-200")
    return nr.read_stops(stops), nr.Network.from_file(city)


def describe(plan):
    return "{vehicles} vehicles, {served} served, {0:.0f} min, {1:.0f} km".format(
        plan.summary["travel_s"] / 60, plan.summary["distance_m"] / 1000, **plan.summary
    )


def changed_share(one, other):
    """Of the pairs that both can drive, those whose lengths differ by over 50 m."""
    both = np.isfinite(one + other).to_numpy()
    return (abs(one - other) > 50).to_numpy()[both].mean()


def lorry():
    stops, network = heidelberg()
    fleet = pd.DataFrame([{"id": "van"}, {"id": "lorry", "height_m": 3.8, "weight_t": 18}])
    arcs = nr.virtual_arcs(network, stops, fleet=fleet)
    metres = [arcs.matrix("10:00", "distance", vehicle=name) for name in fleet["id"]]
    print(f"The lorry's path differs for {changed_share(*metres):.1%} of the pairs at 10:00.")
    for k, name in enumerate(fleet["id"]):
        own = fleet[k : k + 1].assign(count=20, capacity=100)
        print(f"{name}: {describe(nr.solve(nr.Problem(stops, own, arcs)))}")


def zone():
    stops, network = heidelberg()
    inside = set(stops["id"][stops.within(CENTRE)])
    closed = nr.Traffic(zones=[nr.Zone(CENTRE, "-".join(CLOSED))])
    metres, links = [], []
    for label, traffic in (("open", None), ("closed", closed)):
        arcs = nr.virtual_arcs(network, stops, traffic)
        plan = nr.solve(nr.Problem(stops, nr.Fleet(capacity=100), arcs), iterations=300_000)
        metres.append(arcs.matrix("09:00", "distance").drop(index=inside, columns=inside))
        legs, visits = plan.legs, plan.visits[plan.visits["id"].isin(inside)]
        opens = pd.Timedelta(f"{CLOSED[1]}:00").total_seconds()
        entering = legs[(legs["arrival_s"] < opens) & legs.intersects(CENTRE.buffer(-2e-5))]
        links.append(set(zip(legs["origin"], legs["destination"], strict=True)))
        print(
            f"{label}: {describe(plan)}. Before {CLOSED[1]}, {len(entering)} legs enter the zone "
            f"and {(visits['start_s'] < opens).sum()} of its {len(inside)} stops are served."
        )
    print(f"At 09:00, {changed_share(*metres):.1%} of the paths between outside stops differ.")
    print(f"{len(links[1] - links[0])} of the {len(links[1])} legs join other stops than before.")


def rules():
    stops, network = heidelberg()
    arcs = nr.virtual_arcs(network, stops)
    van = {"id": "van", "count": 20, "capacity": 100}
    big = van | {"id": "big", "capacity": 160, "fixed_cost": 90, "km_cost": 0.5}
    costs = {"fixed_cost": 60, "km_cost": 0.3, "hourly_cost": 25}
    for label, (rows, objective) in {
        "plain": ([van], "vehicles"),
        "a limit that never binds": ([van | {"max_km": 9999}], "vehicles"),
        "a break": ([van | BREAK], "vehicles"),
        "a break and 6 hours": ([van | BREAK | {"max_hours": 6}], "vehicles"),
        "two kinds by cost": ([van | costs | BREAK, costs | big | BREAK], "cost"),
    }.items():
        problem = nr.Problem(stops, pd.DataFrame(rows), arcs)
        plan = nr.solve(problem, objective=objective)
        print(f"{label}: {describe(plan)}, cost {plan.summary.get('cost')}", flush=True)


def plain():
    """Thousands of iterations a second of processor time on one thread, the best of three."""
    cases = [
        *windowed("solomon", "travel")[10::20],
        *windowed("homberger", "travel", "_10_2")[2::3],
        *capacitated("X")[3:4],
        *time_dependent("dabia2013", 100)[10::30],
    ]
    for case in cases:
        model, times = (
            EncodedInstance(read_instance(case.path, case.rounding), case.objective).build(),
            [],
        )
        for seed in range(4):
            started = time.process_time()
            run_macs(
                model,
                SearchSettings(objective=case.objective, iterations=100_000, threads=1, seed=seed),
            )
            times.append(time.process_time() - started)
        print(f"{case.name}: {100 / min(times[1:]):.1f}", flush=True)


if __name__ == "__main__":
    parts = {"lorry": lorry, "zone": zone, "rules": rules, "plain": plain}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=parts)
    for part in parser.parse_args().parts:
        parts[part]()
