"""Damages stored files at random, and uses what is read from them as a user would."""

import copy
import io
import json
import math
import random
import warnings
from contextlib import suppress
from pathlib import Path

import numpy as np
import shapely
import tomlkit

import netroute as nr
from tests.oracles.towns import grid_town, lon_lat, random_stops

ODD_VALUES = [
    None, True, "", "x", "depot", "a", "25:61", "=1+1", "\ud800", "\0", "x" * 5000, -1, 0, 1, 7,
    0.5, -0.5, 1e-300, 90_000, 2e9, 1e300, 10**30, 10**400, math.nan, math.inf, [], [[]], [1],
    ["a"], [1, 2], {}, {"a": 1},
]  # fmt: skip
ODD_NUMBERS = [-1, 0, 1, 5, 1e-300, 1e5, 2e9, -2e9, 1e300, math.nan, math.inf]
TRAFFIC = {
    "version": 2,
    "day": "weekday",
    "date": "2026-06-03",
    "time_zone": "Europe/Rome",
    "weather": "bad",
    "centre": [45.002, 11.002],
    "model": "whitt",
    "service_rate": "linear",
    "decline": 0.3,
    "classes": {"all": {"peak_load": 0.7, "usual_lanes": 1}},
    "demand": {"weekday": [0.5] * 24},
    "variation": {"demand_sd": 0.1},
    "delays": {"turn_s": 3},
    "sites": [{"lat": 45.0, "lon": 11.001, "speed_kph": [30] * 24, "flow": [400] * 24}],
    "zones": [{"file": "zone.geojson", "closed": "07:00-09:00", "speed_factor": 0.5}],
    "learnt": {
        "trips": 9,
        "origin": [45.0, 11.0],
        "hours": {"weekday": [1.0] * 24},
        "grids": [{"cell_m": 500, "roads": "all", "cells": "0 0 0 0 5\n"}],
    },
}
PLACE = {"lat": 45.003, "lon": 11.004}
EVENTS = [
    {"type": "order", "id": "new", "demand": 1, "latest": "17:00", **PLACE},
    {"type": "cancel", "id": "c", "at": "08:01"},
    {"type": "closure", "radius_m": 80, "until": "10:00", **PLACE},
    {"type": "slowdown", "radius_m": 300, "speed_factor": 0.5, **PLACE},
    {"type": "position", "vehicle": "van-1", "served": [], **PLACE},
    {"type": "breakdown", "vehicle": "van-2"},
]


def mutated(document, draw):
    """Return a copy with one value replaced, dropped or repeated. Most keep their type."""
    document = copy.deepcopy(document)
    holder, key = draw.choice(list(places_in(document, draw)))
    if (luck := draw.random()) < 0.15:
        del holder[key]
    elif luck < 0.2 and isinstance(holder, list):
        holder.append(holder[key])
    else:
        kind = int | float if type(holder[key]) in (int, float) else type(holder[key])
        alike = [value for value in ODD_VALUES if isinstance(value, kind)]
        holder[key] = draw.choice(alike if luck < 0.7 and alike else ODD_VALUES)
    return document


def places_in(holder, draw):
    """Yield the holder and the key of each value, and of two items of each long list."""
    keys = list(holder) if isinstance(holder, dict) else range(len(holder))
    for key in draw.sample(keys, 2) if isinstance(holder, list) and len(keys) > 6 else keys:
        yield holder, key
        if isinstance(holder[key], dict | list):
            yield from places_in(holder[key], draw)


def mutated_bytes(content, draw):
    at = draw.randrange(len(content))
    insert = draw.choice([b"", b"[" * 50_000, b"\xff", b"9" * 5000, bytes([draw.randrange(256)])])
    return content[:at] + insert + (content[at + 1 :] if draw.random() < 0.8 else b"")


def mutated_array(array, draw):
    if (luck := draw.random()) < 0.25 or not array.size:
        changes = [array[:-1], array.ravel()[:1], array[None], array.astype(str), np.array(1.5)]
        return draw.choice([*changes, array[::-1], np.zeros_like(array)])
    with np.errstate(all="ignore"):
        changed = array.astype(float) if luck < 0.35 else array.copy()
        odd = np.array(draw.choice(ODD_NUMBERS)).astype(changed.dtype)
    changed.flat[draw.randrange(array.size)] = odd
    return changed


def as_toml(document):
    def plain(value):
        if isinstance(value, dict):
            return {key: plain(inner) for key, inner in value.items()}
        return (
            list(map(plain, value)) if isinstance(value, list) else "" if value is None else value
        )

    return tomlkit.dumps(plain(document)).encode("utf-8", "replace")


class Samples:
    """A file of each format on one small town. Each method damages one, reads it, and uses it."""

    def __init__(self, folder):
        self.folder = Path(folder)
        self.network = nr.Network.from_file(grid_town(1, 4).write(self.folder / "town.osm"))
        area = shapely.box(*lon_lat((250, 250)), *lon_lat((650, 650)))
        (self.folder / "zone.geojson").write_text(shapely.to_geojson(area))
        self.stops = random_stops(2, 7, 4).assign(demand=[0, *[5] * 6], service=10, latest="11:00")
        self.traffic = nr.Traffic(zones=[nr.Zone(area, "06:00-07:00")])
        arcs = nr.virtual_arcs(self.network, self.stops, self.traffic, paths="fastest")
        self.morning = nr.solve(nr.Problem(self.stops, nr.Fleet(capacity=20), arcs), iterations=50)
        arcs.save(self.folder / "whole.npz")
        with np.load(self.folder / "whole.npz") as file:
            self.arrays = dict(file)
        with warnings.catch_warnings(action="ignore"):
            later = nr.replan(self.morning, "08:05", EVENTS, iterations=20)
        self.plans = [json.loads(plan.to_json()) for plan in (self.morning, later)]

    def outcome(self, kind, seed):
        """Return "used" or "refused". Any other exception is a fault."""
        with warnings.catch_warnings(action="ignore"):
            try:
                getattr(self, kind)(random.Random(f"{kind} {seed}"))
            except nr.InputError:
                return "refused"
        return "used"

    def _write(self, name, document, draw, encode=lambda own: json.dumps(own).encode()):
        is_raw = draw.random() < 0.1
        content = (
            mutated_bytes(encode(document), draw) if is_raw else encode(mutated(document, draw))
        )
        (file := self.folder / name).write_bytes(content)
        return file

    def plan(self, draw):
        plan = nr.Plan.load(self._write("damaged.json", draw.choice(self.plans), draw))
        plan.save(self.folder / "out")
        plan.export(self.folder / "out", ["gpx", "sheets", "xlsx"])
        with suppress(nr.InputError):  # Its format has no reloads.
            plan.export(self.folder / "out", ["vroom"])
        if draw.random() < 0.5:
            nr.evaluate(plan, network=self.network)
        else:
            nr.replan(
                plan, "08:20", EVENTS[:1] * (not plan.cancelled), network=self.network, iterations=5
            )

    def events(self, draw):
        nr.replan(self.morning, "08:05", self._write("events.json", EVENTS, draw), iterations=5)

    def traffic_file(self, draw):
        file = self._write("traffic.toml", TRAFFIC, draw, as_toml)
        nr.plan_tours(self.stops, network=self.network, traffic=file, iterations=5).to_json()

    def arcs(self, draw):
        arrays, name = dict(self.arrays), draw.choice([*self.arrays, *["header"] * 8])
        if name == "header":
            arrays[name] = np.array(json.dumps(mutated(json.loads(str(arrays[name])), draw)))
        else:
            arrays[name] = mutated_array(arrays[name], draw)
        np.savez(packed := io.BytesIO(), **arrays)
        content = (
            mutated_bytes(packed.getvalue(), draw) if draw.random() < 0.1 else packed.getvalue()
        )
        (file := self.folder / "damaged.npz").write_bytes(content)
        arcs = nr.VirtualArcs.load(file, draw.choice([self.network, self.network, None]))
        for measure in ("time", "distance", "deviation"):
            arcs.matrix("08:15", measure)
        nr.solve(nr.Problem(self.stops, nr.Fleet(capacity=20), arcs), iterations=5).to_json()
        if arcs.network:
            arcs.path("a", "b", "08:15")


KINDS = ("plan", "events", "traffic_file", "arcs")
