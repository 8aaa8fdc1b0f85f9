"""Prepare a map with OSRM's car profile, and print its answer for a stop list as JSON.

    python osrm_peer.py MAP.osm.pbf STOPS.csv [routes]

That is the matrix with the seconds that it took, or else the route from each odd row to the next.
Needs Python 3.12 and osrm-bindings, so other scripts run it in an environment of its own.
"""

import csv
import json
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import osrm


def route_between(router, ends):
    options = osrm.RouteParameters(coordinates=list(ends), geometries="geojson", overview="full")
    try:
        route = router.Route(options)["routes"][0]
    except RuntimeError:
        return None
    return route["distance"], [list(point) for point in route["geometry"]["coordinates"]]


city, stop_file, *wants_routes = sys.argv[1:]
with Path(stop_file).open(encoding="utf-8") as stops, tempfile.TemporaryDirectory() as folder:
    positions = [(float(stop["lon"]), float(stop["lat"])) for stop in csv.DictReader(stops)]
    profile, base = Path(osrm.__file__).with_name("share") / "profiles/car.lua", f"{folder}/city"
    shutil.copy(city, f"{base}.osm.pbf")
    started = time.perf_counter()
    for step in (["extract", "-p", profile, f"{base}.osm.pbf"], ["contract", f"{base}.osrm"]):
        subprocess.run([sys.executable, "-m", "osrm", *step], check=True, capture_output=True)
    prepared = time.perf_counter() - started
    router = osrm.OSRM(storage_config=f"{base}.osrm", algorithm="CH", use_shared_memory=False)
    if wants_routes:
        pairs = zip(positions[::2], positions[1::2], strict=True)
        print(json.dumps([route_between(router, ends) for ends in pairs]))
        sys.exit()
    rows = router.Table(osrm.TableParameters(coordinates=positions))["durations"]
    seconds = time.perf_counter() - started
    matrix = [list(row) for row in rows]
    print(json.dumps({"prepared": prepared, "seconds": seconds, "matrix": matrix}))
