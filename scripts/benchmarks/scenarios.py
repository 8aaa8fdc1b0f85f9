"""Measured speeds by road, edits, flows and CO2.

python scripts/benchmarks/scenarios.py speeds gain edit flows
"""

import argparse
import tempfile

import numpy as np
import pandas as pd
from arcs import empty_cache, in_fresh_process, print_accuracy, run_command, timed
from instance_sets import DATA, files_of

import netroute as nr
from netroute.planning.emissions import co2_g_per_km

MANHATTAN = DATA / "osm" / "new-york.osm.pbf"
SPEEDS = DATA / "traffic" / "new-york-saturday-speeds.csv.gz"
TRIPS = DATA / "trips" / "new-york-train.csv.gz"
ENDS = ["from_lat", "from_lon", "to_lat", "to_lon"]


def customers(count, seed=0):
    """Made up, where taxis set down. The depot is the place farthest from their middle."""
    places = pd.read_csv(TRIPS).sample(count + 1, random_state=seed)[ENDS[2:]].to_numpy()
    outwards = np.argsort(np.hypot(*(places - np.median(places, axis=0)).T))
    table = pd.DataFrame(places[outwards[::-1]], columns=["lat", "lon"])
    return table.assign(type=["depot"] + ["stop"] * count, service=[0] + [30] * count)


def speeds():
    network, trips = nr.Network.from_file(MANHATTAN), pd.read_csv(TRIPS)
    seconds, fit = timed(nr.calibrate, SPEEDS, network=network)
    print(f"Matched in {seconds:.1f} s: {fit.summary}")
    saturdays = trips[pd.to_datetime(trips["start"]).dt.day_name() == "Saturday"]
    for label, traffic in (("modelled", nr.Traffic(day="saturday")), ("measured", fit.traffic)):
        print(label, nr.eta(saturdays, network=network, traffic=traffic).attrs)
    with tempfile.TemporaryDirectory() as folder:
        fit.save(f"{folder}/speeds.toml")
        customers(500).to_csv(f"{folder}/stops.csv", index=False)
        command = "matrix", f"{folder}/stops.csv", "--network", MANHATTAN, "--day", "saturday"
        command += "--out", f"{folder}/arcs.npz"
        modelled, measured = (
            min(run_command(*command, *traffic)[0] for _ in range(2))
            for traffic in ((), ("--traffic", f"{folder}/speeds.toml"))
        )
    print(f"matrix: {measured:.1f} s = {measured / modelled:.2f} of {modelled:.1f} s, modelled")
    print_accuracy("Manhattan", network, customers(100), fit.traffic, trips=2000, share=0.02)


def smoothed(table, hours=3):
    """The table with each link's pace averaged over neighbouring hours."""
    paces = 1 / table[table["speed_kph"] > 0].pivot_table("speed_kph", ENDS, "hour")
    around = [np.roll(paces, shift, axis=1) for shift in range(-(hours // 2), hours // 2 + 1)]
    means = np.ma.masked_invalid(around).mean(axis=0).filled(np.nan)
    kph = pd.DataFrame(1 / means, paces.index, paces.columns).stack().rename("speed_kph")
    return kph.dropna().reset_index().assign(day="saturday")


def gain():
    """The setting of Donati et al.'s Table 6, with another 30 customers for each seed."""
    network, table = nr.Network.from_file(MANHATTAN), pd.read_csv(SPEEDS)
    tables = {"raw": table, "3 hours": smoothed(table), "5 hours": smoothed(table, 5)}
    for label, own in tables.items():
        traffic, gains = nr.calibrate(own, network=network).traffic, []
        for seed in range(5):
            stops = nr.read_stops(customers(30, seed))
            problem = nr.Problem(
                stops, nr.Fleet(vehicles=10), nr.virtual_arcs(network, stops, traffic)
            )
            result = nr.compare(problem, objective="vehicles", iterations=5000, seed=seed).summary
            gains.append(result["constant"]["travel_s"] / result["time_dependent"]["travel_s"] - 1)
        print(f"{label}: {np.mean(gains):.2%} longer, from {min(gains):.2%} to {max(gains):.2%}")


def seconds_to_a_route():
    """From the raw file, and then from each edit of that map."""
    stops, city = files_of("porto-1000")
    ends = pd.read_csv(stops)[["lat", "lon"]].to_numpy()[:2].tolist()
    seconds, network = timed(nr.Network.from_file, city)
    more, route = timed(nr.route, network, *ends, at="08:15")
    way = np.ravel(route.edges["osmid"].iloc[len(route.edges) // 2])[0]
    line = "LINESTRING ({} {}, {} {})".format(*route.geometry.coords[5], *route.geometry.coords[25])
    edits = {
        "a limit": {"osmid": way, "maxspeed": 20},
        "a closure": {"osmid": way, "access": "no"},
        "a new road": {"wkt": line, "highway": "tertiary"},
    }
    return seconds + more, {
        label: timed(lambda own=own: nr.route(network.edit([own]), *ends, at="08:15"))[0]
        for label, own in edits.items()
    }


def edit():
    in_fresh_process(seconds_to_a_route)  # Compiles.
    with empty_cache():
        raw, edits = in_fresh_process(seconds_to_a_route)
    for label, seconds in edits.items():
        print(f"{label}: {seconds:.1f} s = {seconds / raw:.2f} of {raw:.1f} s from the raw file")


def flows():
    for name in ("bologna-60", "heidelberg-200"):
        stops, city = files_of(name)
        plan = nr.plan_tours(stops, network=city, capacity=100, iterations=5000)
        km, kg = plan.summary["distance_m"] / 1000, plan.summary["co2_kg"]
        sums, kph = (
            plan.flows()[["vehicle_km", "co2_kg"]].sum(),
            3600 * km / plan.summary["travel_s"],
        )
        print(
            f"{name}: flows have {sums.iloc[0]:.2f} of {km:.2f} km, {sums.iloc[1]:.2f} of {kg} kg"
        )
        fleet = nr.Fleet.from_table(pd.DataFrame({"id": ["lorry"], "weight_t": [7.5]}))
        lorry = co2_g_per_km(fleet.profile_of("lorry"), kph)
        print(f"  {1000 * kg / km:.0f} g/km at {kph:.1f} km/h, where 7.5 t would give {lorry:.0f}")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (speeds, gain, edit, flows)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=parts)
    for part in parser.parse_args().parts:
        parts[part]()
