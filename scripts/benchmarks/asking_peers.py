"""Time OSRM and Valhalla on the questions of asking.py, and print the seconds as JSON.

    python asking_peers.py MAP.osm.pbf POINTS.json FOLDER

The folder keeps their prepared maps. Needs Python 3.12, osrm-bindings and pyvalhalla.
"""

import json
import os
import shutil
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import osrm
import valhalla

city, points_file, folder = map(Path, sys.argv[1:])
asked = json.loads(points_file.read_text())


def run(*command):
    path = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    subprocess.run([sys.executable, "-m", *command], check=True, capture_output=True, env=path)


def prepare_osrm():
    profile = Path(osrm.__file__).with_name("share") / "profiles/car.lua"
    if not (folder / "city.osrm.hsgr").exists():
        run("osrm", "extract", "-p", profile, shutil.copy(city, folder / "city.osm.pbf"))
        run("osrm", "contract", folder / "city.osrm")
    base = str(folder / "city.osrm")
    return osrm.OSRM(storage_config=base, algorithm="CH", use_shared_memory=False)


def prepare_valhalla():
    tiles, file = folder / "tiles", folder / "valhalla.json"
    if not file.exists():
        tiles.mkdir(exist_ok=True)
        file.write_text(json.dumps(valhalla.get_config(tile_extract="", tile_dir=tiles)))
        run("valhalla", "valhalla_build_tiles", "-c", file, city)
    return valhalla.Actor(file)


def mean_seconds(work, questions):
    """The first question warms up."""
    ends = []
    for question in questions:
        with suppress(RuntimeError):
            work(question)
        ends.append(time.perf_counter())
    return (ends[-1] - ends[0]) / (len(ends) - 1)


def osrm_route(ends):
    options = {"coordinates": list(map(tuple, ends)), "geometries": "geojson", "overview": "full"}
    router.Route(osrm.RouteParameters(**options))


def osrm_table(points):
    parameters = osrm.TableParameters(coordinates=list(map(tuple, points)))
    router.Table(parameters)


def located(points):
    return {"locations": [{"lon": lon, "lat": lat} for lon, lat in points], "costing": "auto"}


def valhalla_route(ends):
    actor.route(json.dumps(located(ends) | {"directions_type": "none"}))


def valhalla_isochrones(point):
    ranges = {"contours": [{"time": own} for own in (10, 20, 30)], "polygons": True}
    actor.isochrone(json.dumps(located([point]) | ranges))


folder.mkdir(parents=True, exist_ok=True)
router, actor = prepare_osrm(), prepare_valhalla()
seconds = {
    "osrm route": mean_seconds(osrm_route, asked["pairs"]),
    "valhalla route": mean_seconds(valhalla_route, asked["pairs"]),
    "osrm table": mean_seconds(osrm_table, [asked["table"][:9], asked["table"]]),
    "valhalla isochrones": mean_seconds(valhalla_isochrones, asked["centres"]),
}
print(json.dumps(seconds))
