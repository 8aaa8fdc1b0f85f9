"""Prepare a map with OSRM's car profile, and print a stop list's matrix and the seconds, as JSON.

    python osrm_matrix.py MAP.osm.pbf STOPS.csv

Needs Python 3.12 and osrm-bindings, so `large_jobs.py` runs it in an environment of its own.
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

city, stop_file = sys.argv[1:]
with Path(stop_file).open(encoding="utf-8") as stops, tempfile.TemporaryDirectory() as folder:
    positions = [(float(stop["lon"]), float(stop["lat"])) for stop in csv.DictReader(stops)]
    profile, base = Path(osrm.__file__).with_name("share") / "profiles/car.lua", f"{folder}/city"
    shutil.copy(city, f"{base}.osm.pbf")
    started = time.perf_counter()
    for step in (["extract", "-p", profile, f"{base}.osm.pbf"], ["contract", f"{base}.osrm"]):
        subprocess.run([sys.executable, "-m", "osrm", *step], check=True, capture_output=True)
    router = osrm.OSRM(storage_config=f"{base}.osrm", algorithm="CH", use_shared_memory=False)
    rows = router.Table(osrm.TableParameters(coordinates=positions))["durations"]
    seconds = time.perf_counter() - started
    print(json.dumps({"seconds": seconds, "matrix": [list(row) for row in rows]}))
