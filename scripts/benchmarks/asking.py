"""Routes, tables and isochrones in Porto, in a running process with the map prepared.

python scripts/benchmarks/asking.py peers --python PYTHON_WITH_OSRM_AND_VALHALLA
python scripts/benchmarks/asking.py exact large inside trips agree
"""

import argparse
import json
import subprocess
import sys
import tempfile
import warnings
from functools import cache
from itertools import pairwise
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import shapely
from arcs import run_command, scipy_baseline, timed
from instance_sets import DATA, files_of

import netroute as nr
from netroute.common.vehicle_profile import Profile
from netroute.routing import in_time
from netroute.routing.road_model import road_model
from netroute.routing.standing import kerbs_of

CITY, AT = DATA / "osm" / "porto.osm.pbf", "08:15"
RANGES, CHANCES = (10, 20, 30), (0.1, 0.5, 0.9)


@cache
def porto():
    return nr.Network.from_file(CITY)


def on_roads(count, seed, network=None):
    """The (lat, lon) of random points on the roads where a van can stand, evenly by length."""
    roads, random = (network or porto()).roads, np.random.default_rng(seed)
    edges = kerbs_of(road_model(roads, nr.Traffic(), Profile())).snapper.streets
    lengths = roads.edges.length[edges]
    lines = roads.lines(random.choice(edges, count, p=lengths / lengths.sum()))
    points = shapely.line_interpolate_point(lines, random.random(count), normalized=True)
    return shapely.get_coordinates(points)[:, ::-1]


def mean_seconds(work, questions):
    """The first question warms up."""
    work(questions[0])
    return np.mean([timed(work, question)[0] for question in questions[1:]])


def peers(python):
    pairs, table, centres = on_roads(2002, 1).reshape(-1, 2, 2), on_roads(1000, 2), on_roads(41, 3)
    asked = {"pairs": pairs, "table": table, "centres": centres}
    with tempfile.NamedTemporaryFile("w") as file:
        json.dump({name: own[..., ::-1].tolist() for name, own in asked.items()}, file)
        file.flush()
        script, folder = Path(__file__).with_name("asking_peers.py"), Path(file.name).parent
        output = subprocess.check_output([python, script, CITY, file.name, folder / "porto-peers"])
    theirs = json.loads(output.splitlines()[-1])

    def report(name, seconds, *others):
        ratios = (f"{seconds / theirs[o]:.2f} of {o} ({1000 * theirs[o]:.1f} ms)" for o in others)
        print(f"{name}: {1000 * seconds:.1f} ms = {', '.join(ratios)}")

    for paths in ("fastest", "robust"):
        route = mean_seconds(lambda ends, p=paths: nr.route(porto(), *ends, at=AT, paths=p), pairs)
        report(f"{paths} route", route, "osrm route", "valhalla route")
        tables = mean_seconds(
            lambda own, p=paths: nr.travel_times(porto(), own, at=AT, paths=p),
            [on_roads(9, 4), table],
        )
        report(f"{paths} table", tables, "osrm table")
    areas = mean_seconds(lambda centre: nr.isochrones(porto(), centre, RANGES, at=AT), centres)
    report("isochrones", areas, "valhalla isochrones")


def exact():
    """A* against the same search without potentials, which labels the whole map."""
    random, gaps, usual = np.random.default_rng(5), [], in_time._timed_search

    def without_potentials(*given):
        search = usual(*given)
        return search._replace(aim=0.0)

    for ends in on_roads(2000, 1).reshape(-1, 2, 2):
        at = random.uniform(0, 86400)
        aimed = nr.route(porto(), *ends, at=at, paths="fastest")
        with mock.patch.object(in_time, "_timed_search", without_potentials):
            gaps.append(aimed.travel_s - nr.route(porto(), *ends, at=at, paths="fastest").travel_s)
    print(f"Of {len(gaps)} routes, the largest gap to Dijkstra is {np.abs(gaps).max():.4f} s")


def large():
    unit, depots, cells = scipy_baseline(), on_roads(3, 6), on_roads(10_000, 7)
    for paths in ("robust", "fastest"):
        nr.travel_times(porto(), on_roads(2, 8), every=60, paths=paths)
        seconds, _ = timed(nr.travel_times, porto(), depots, cells, every=60, paths=paths)
        print(f"3 x 10,000 x 24, {paths}: {seconds:.1f} s = {seconds / unit:.2f} S")
    with tempfile.TemporaryDirectory() as folder:
        files = [f"{folder}/{count}.csv" for count in (100, 100_000)]
        for file, count in zip(files, (100, 100_000), strict=True):
            pd.DataFrame(on_roads(count, count), columns=["lat", "lon"]).to_csv(file, index=False)
        for name in ("times.parquet", "times.csv"):
            options = "--at", AT, "--network", CITY, "--out", f"{folder}/{name}"
            seconds, gigabytes = run_command("times", files[0], "--to", files[1], *options)
            print(f"100 x 100,000 to {name}: {seconds:.0f} s, {gigabytes:.2f} GB")


def inside():
    points, shares = on_roads(2000, 9), []
    for centre in on_roads(10, 10):
        areas = nr.isochrones(porto(), centre, RANGES, at=AT)
        assert areas.is_valid.all()
        within = [shapely.contains_xy(area, *points.T[::-1]) for area in areas.geometry]
        for paths in ("robust", "fastest"):
            seconds = nr.travel_times(porto(), centre, points, at=AT, paths=paths)["travel_s"]
            shares.append(
                np.mean(within == (seconds.to_numpy() <= 60 * np.array(RANGES)[:, None]), axis=1)
            )
    for paths, own in zip(("robust", "fastest"), (shares[::2], shares[1::2]), strict=True):
        print(f"{paths}: {np.mean(own):.1%} agree, and {np.min(own):.1%} in the worst area")


def trips():
    """The share of measured test trips that end within the isochrone of their own duration."""
    table = pd.read_csv(DATA / "trips" / "porto-test.csv.gz", parse_dates=["start"])
    hits = []
    for trip in table.itertuples():
        day = {5: "saturday", 6: "sunday"}.get(trip.start.weekday(), "weekday")
        asked = porto(), (trip.from_lat, trip.from_lon), trip.duration_s / 60
        options = {"at": trip.start.time(), "traffic": nr.Traffic(day=day)}
        try:
            areas = [nr.isochrones(*asked, on_time=own, **options).geometry[0] for own in CHANCES]
        except nr.InputError:
            continue
        hits.append(shapely.contains_xy(areas, trip.to_lon, trip.to_lat))
    for chance, share in zip(CHANCES, np.mean(hits, axis=0), strict=True):
        print(f"on_time {chance}: {share:.1%} of {len(hits)} trips end inside")


def agree():
    """The legs of a plan, asked again as routes, as a table and through eta."""
    for name in ("bologna-60", "heidelberg-200", "porto-1000"):
        stops, city = files_of(name)
        network, places = nr.Network.from_file(city), nr.read_stops(stops).set_index("id")
        plan, rows = nr.plan_tours(stops, network=network, capacity=100, iterations=5000), []
        for a, b in (pair for route in plan.routes for pair in pairwise(route.visits)):
            ends, leave = places.loc[[a.id, b.id], ["lat", "lon"]].to_numpy(), a.departure_s
            route = nr.route(network, *ends, at=leave)
            cell = nr.travel_times(network, *ends, at=leave)["travel_s"][0]
            rows.append([*ends.ravel(), leave, b.arrival_s - leave, route.travel_s, cell])
        ends = ["from_lat", "from_lon", "to_lat", "to_lon"]
        legs = pd.DataFrame(rows, columns=[*ends, "leave", "leg", "route", "table"])
        starts = pd.Timestamp("2026-03-03") + pd.to_timedelta(legs["leave"].round(), "s")
        legs["eta"] = nr.eta(legs[ends].assign(start=starts), network)["predicted_s"]
        times = legs[["leg", "route", "table", "eta"]]
        share = (times.max(axis=1) <= 1.02 * times.min(axis=1) + 0.1).mean()
        print(f"{name}: all four agree to 2% on {share:.1%} of {len(legs)} legs")
        pairs = on_roads(1000, 11, network).reshape(-1, 2, 2)
        routes = [nr.route(network, *own, at=AT).travel_s for own in pairs]
        cells = np.diag(
            nr.travel_times(network, *pairs.swapaxes(0, 1), at=AT)["travel_s"]
            .to_numpy()
            .reshape(500, 500)
        )
        table = pd.DataFrame(pairs.reshape(-1, 4), columns=ends).assign(start=f"2026-03-03 {AT}")
        times = np.array([routes, cells, nr.eta(table, network)["predicted_s"]])
        print(f"  and three on {np.mean(times.max(0) <= 1.02 * times.min(0)):.1%} of random pairs")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "parts", nargs="+", choices=["peers", "exact", "large", "inside", "trips", "agree"]
    )
    parser.add_argument("--python", default=sys.executable)
    options = parser.parse_args()
    warnings.simplefilter("ignore", nr.NetrouteWarning)
    for part in options.parts:
        peers(options.python) if part == "peers" else globals()[part]()
