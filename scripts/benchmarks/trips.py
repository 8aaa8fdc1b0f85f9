"""Our travel times against measured taxi trips. Everything is fitted on the -train files.

    python scripts/benchmarks/trips.py table --peers FOLDER
    python scripts/benchmarks/trips.py few gps cross-city traces punctuality speed scale

The folder holds CITY-train.csv and CITY-test.csv, with a row for each trip and the columns osrm_s,
osrm_m and valhalla_s: the answers of those engines with their stock car profiles.
"""

import argparse
import sys
import tempfile
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from arcs import in_fresh_process, peak_gigabytes, porto_stops, run_command, scipy_baseline, timed
from instance_sets import DATA, files_of
from roads import describe_workday
from sklearn.ensemble import HistGradientBoostingRegressor

import netroute as nr
from netroute.common.geo import plane_scale
from netroute.network.snapping import points_of
from netroute.routing.path_facts import geometry_of
from netroute.routing.periods import PATHS
from netroute.routing.trips import route_trips, snap_trips
from netroute.traffic.parameters import Delays

CITIES = ("porto", "new-york")
ENDS = ["from_lat", "from_lon", "to_lat", "to_lon"]
FEW = 200
NEAR_M = 30  # A GPS fix this close to a path lies on it.
HOURS, KILOMETRES = (0, 6, 8, 10, 13, 16, 19, 24), (0, 1.5, 3, 6, 100)


@cache
def network(city):
    return nr.Network.from_file(DATA / "osm" / f"{city}.osm.pbf")


def trips(city, part):
    moment = "time" if part.endswith("gps") else "start"
    return pd.read_csv(DATA / "trips" / f"{city}-{part}.csv.gz", parse_dates=[moment])


def learn(city, table):
    return nr.calibrate(table, network=network(city)).traffic


def test(city, traffic):
    return nr.eta(trips(city, "test"), network(city), traffic)


def few_trips(city, seed):
    return trips(city, "train").sample(FEW, random_state=seed)


def score(predicted, measured):
    """Computed here, without netroute's own scoring."""
    error = np.abs(predicted - measured).sum() / measured[np.isfinite(predicted)].sum()
    return f"{error:.1%}, {predicted.sum() / measured[np.isfinite(predicted)].sum():.2f}"


def score_ours(result):
    within = result["duration_s"].between(result["p05_s"], result["p95_s"]).mean()
    return f"{score(result['predicted_s'], result['duration_s'])}, {within:.1%} in range"


def boosted_trees(train, tested):
    """On the ends, the hour, the type of day and OSRM's answer, scaled to the training mean."""

    def features(table):
        start = table["start"].dt
        moment = {"hour": start.hour + start.minute / 60, "day": start.day_of_week.clip(lower=4)}
        return table[[*ENDS, "osrm_s", "osrm_m"]].assign(**moment)

    options = {"max_iter": 400, "learning_rate": 0.05, "early_stopping": False}
    trees = HistGradientBoostingRegressor(loss="absolute_error", **options)
    trees.fit(features(train), np.log(train["duration_s"]))
    level = train["duration_s"].sum() / np.exp(trees.predict(features(train))).sum()
    return level * np.exp(trees.predict(features(tested)))


def totals_by(result, groups):
    sums = result.groupby(groups, observed=True)[["predicted_s", "duration_s"]].sum()
    return ", ".join(f"{name} {row.iloc[0] / row.iloc[1]:.2f}" for name, row in sums.iterrows())


def table(peers):
    for city in CITIES:
        train, tested = (
            trips(city, part).join(
                pd.read_csv(peers / f"{city}-{part}.csv")[["osrm_s", "osrm_m", "valhalla_s"]]
            )
            for part in ("train", "test")
        )
        tested["trees_s"] = boosted_trees(train, tested)
        for peer in ("osrm", "valhalla", "trees"):
            print(f"{city}, {peer}: {score(tested[f'{peer}_s'], tested['duration_s'])}")
        for name, traffic in (("no local data", None), ("all", learn(city, trips(city, "train")))):
            result = test(city, traffic)
            print(f"{city}, {name}: {score_ours(result)}")
            print(
                "  by hour:", totals_by(result, pd.cut(result["start"].dt.hour, HOURS, right=False))
            )
            print(
                "  by km:",
                totals_by(result, pd.cut(result["distance_m"] / 1000, KILOMETRES)),
                flush=True,
            )


def few():
    for city in CITIES:
        for seed in range(3):
            result = test(city, learn(city, few_trips(city, seed)))
            print(f"{city}, {FEW} trips, draw {seed}: {score_ours(result)}", flush=True)


def gps():
    print("porto, GPS log:", score_ours(test("porto", learn("porto", trips("porto", "train-gps")))))


def cross_city():
    """Each city's numbers on the other's test trips, along the paths of the installed numbers."""
    sys.path.append(str(Path(__file__).parents[1]))
    from fit_default_traffic import City, fit

    for fitted_on, tested_on in (CITIES, CITIES[::-1]):
        model, city = fit([City(fitted_on)]), City(tested_on, "test")
        city.average_over_days(*model)
        print(
            f"{fitted_on} on {tested_on}: {score(city.predict(*model), city.measured)}", flush=True
        )


def traces():
    """The share of the distance that taxis drove within NEAR_M of our path between their ends."""
    fixes, roads = trips("porto", "train-gps"), network("porto").roads
    tracks = [track for _, track in fixes.groupby("trip")][::4]
    ends = [[t["time"].iloc[0], *t[["lat", "lon"]].to_numpy()[[0, -1]].ravel()] for t in tracks]
    table = pd.DataFrame(ends, columns=["start", *ENDS]).astype({"start": "datetime64[s]"})
    snapped, scale = snap_trips(roads, table), plane_scale(roads.junction_positions)

    def find_line(router, origin, destination, start_s):
        choice = router.drive(origin, destination, start_s).choice
        steps, ends = router.path(origin, destination, choice).steps, [origin, destination]
        return shapely.LineString(scale * geometry_of(roads, steps, points_of(router.snaps[ends])))

    for name, delays in (("without turn times", dict.fromkeys(Delays._fields, 0)), ("with", {})):
        near = driven = 0.0
        traffic = nr.Traffic(delays=delays)
        for batch, _, lines in route_trips(roads, traffic, snapped, "robust", find_line):
            for row, line in zip(snapped.rows[batch], lines, strict=True):
                points = scale * tracks[row][["lon", "lat"]].to_numpy()
                steps = np.hypot(*np.diff(points, axis=0).T)
                near += steps @ shapely.dwithin(shapely.points(points[1:]), line, NEAR_M)
                driven += steps.sum()
        print(f"{len(snapped.rows)} traces, {name}: {near / driven:.1%} on our paths", flush=True)


def porto_day(name):
    """100 made-up stops, each with a window of one hour that opens from 08:00 to 16:00.

    The `region` day has porto-1000's first stops, up to 33 km out. The `city` day has the same
    depot, and stops of 5 minutes where taxis set down.
    """
    stops = pd.read_csv(files_of("porto-1000")[0], nrows=101)
    if name == "city":
        ends = trips("porto", "train").sample(100, random_state=0)[["to_lat", "to_lon"]]
        stops.loc[1:, ["lat", "lon"]], stops.loc[1:, "service"] = ends.to_numpy(), 5
    opens = np.random.default_rng(0).integers(8, 17, 100)
    stops.loc[1:, "earliest"] = [f"{hour:02}:00" for hour in opens]
    stops.loc[1:, "latest"] = [f"{hour + 1:02}:00" for hour in opens]
    return stops


def punctuality():
    """Writes plans, their stops and the test trips' errors to porto-days, for a replay."""
    (folder := Path("porto-days")).mkdir(exist_ok=True)
    test("porto", None).to_csv(folder / "eta.csv", index=False)
    for day in ("city", "region"):
        (stops := porto_day(day)).to_csv(folder / f"{day}.csv", index=False)
        arcs = nr.virtual_arcs(network("porto"), stops)
        for capacity in (100, 200):  # The loads decide the fleet's size, and then the windows do.
            problem = nr.Problem(stops, nr.Fleet(capacity=capacity), arcs)
            plans = {
                "default": nr.solve(problem),
                "vehicles": nr.solve(problem, objective="vehicles"),
                "service-level": nr.solve(problem, service_level=0.95),
            }
            # The least working time that the default's fleet allows, with no margin.
            fleet = nr.Fleet(vehicles=plans["default"].summary["vehicles"], capacity=capacity)
            plans["duration"] = nr.solve(nr.Problem(stops, fleet, arcs), objective="duration")
            for name, plan in plans.items():
                plan.save(folder / f"{day}-{capacity}-{name}")
                print(day, capacity, name, describe_workday(plan), flush=True)


def speed():
    porto, unit = network("porto"), scipy_baseline()
    with tempfile.TemporaryDirectory() as folder:
        trips("porto", "test")[:2000].to_csv(file := f"{folder}/trips.csv", index=False)
        command = "eta", file, "--network", DATA / "osm/porto.osm.pbf", "--out", f"{folder}/eta.csv"
        for paths in PATHS:
            run_command(*command, "--paths", paths)  # Prepares the city, and compiles.
            seconds = run_command(*command, "--paths", paths)[0]
            print(f"eta, {paths}: {seconds:.1f} s = {seconds / unit:.2f} S")
    learnt, stops = learn("porto", trips("porto", "train")), porto_stops(200)
    for name, traffic in (("default", None), ("learnt", learnt)) * 2:
        print(
            f"arcs of 200 stops, {name}: {timed(nr.virtual_arcs, porto, stops, traffic)[0]:.1f} s"
        )


def learn_from_file(file):
    seconds, fit = timed(nr.calibrate, file, network=network("new-york"))
    gigabytes = peak_gigabytes()
    return f"{fit.summary['trips']:,} trips learnt in {seconds:.0f} s and {gigabytes:.2f} GB"


def scale():
    """New York's trips, and ten copies of them, each moved by two weeks and by a few metres."""
    train, random = trips("new-york", "train"), np.random.default_rng(0)
    for count in (1, 10):
        copies = [
            train.assign(start=train["start"] + pd.Timedelta(weeks=2 * k)) for k in range(count)
        ]
        table = pd.concat(copies)
        table[ENDS] += (count > 1) * random.normal(0, 2e-4, (len(table), 4)).round(5)
        with tempfile.TemporaryDirectory() as folder:
            table.to_csv(file := Path(folder) / "trips.csv", index=False)
            print(in_fresh_process(learn_from_file, file), flush=True)


if __name__ == "__main__":
    parts = [table, few, gps, cross_city, traces, punctuality, speed, scale]
    by_name = {part.__name__.replace("_", "-"): part for part in parts}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=by_name)
    parser.add_argument("--peers", type=Path)
    arguments = parser.parse_args()
    for part in arguments.parts:
        by_name[part](*[arguments.peers] * (part == "table"))
