"""Stops, fleet and arcs, checked against each other."""

import math
import re

import numpy as np
import pandas as pd

from netroute.arcs.store import VirtualArcs
from netroute.common.arrays import Floats, Record, Records, records
from netroute.common.clock import format_clock
from netroute.common.errors import InputError, check_type, some_of, warn
from netroute.inputs.cells import text_of
from netroute.inputs.fleet import Fleet
from netroute.inputs.stops import StopSource, other_columns, positions_of, stop_frame
from netroute.inputs.table import header_key
from netroute.inputs.windows import depot_hours, stop_window
from netroute.solvers.model import PLACE_FIELDS, TOLERANCE, VEHICLE_FIELDS, Model, build_model

# Constraints that a plan would silently break if these columns were merely carried through.
_UNSUPPORTED = ("windows", "window", "time_window", "time_windows", "priority", "skills")
_UNSUPPORTED_AMOUNTS = re.compile(r"demand_.+|pickup(_.+)?")  # But not a pickup_address.
_AMOUNT = re.compile(r"[\d.,]+")
_SAME_PLACE_DEGREES = 1e-6


class Problem:
    """A day's orders, the vehicles for them, and the travel times between them.

    The stops may be any subset of those of the arcs, in any order. They need no positions if the
    arcs came from matrices.
    """

    def __init__(self, stops: StopSource, fleet: Fleet | None, arcs: VirtualArcs) -> None:
        check_type("fleet", fleet, Fleet, optional=True)
        check_type("arcs", arcs, VirtualArcs)
        self.stops = stop_frame(stops, need_positions=False)
        self.fleet, self.arcs = fleet or Fleet(), arcs
        depot = check_orders(self.stops)
        self._check_positions()
        if depot["demand"]:
            warn(f"The depot {depot['id']!r} has a demand, which is not delivered.")
        if self.fleet.capacity and len(self.stops) > 1 and not self.stops["demand"].any():
            warn("The capacity limits nothing, as no stop has a demand. Name that column 'demand'.")
        self.hours = depot_hours(depot["earliest"], depot["latest"])
        self.loading_s = 60 * float(depot["service"])

        orders = self.stops[self.stops["type"] == "stop"]
        places = dict(zip(orders["id"], self._places(orders), strict=True))
        reasons = {name: self._why_impossible(depot["id"], name, places[name]) for name in places}
        # The solver sees the depot as place 0, and then the stops that can be served at all.
        self.impossible = {name: reason for name, reason in reasons.items() if reason}
        self.ids = [depot["id"], *(name for name in places if name not in self.impossible)]
        self.places = records(len(self.ids), PLACE_FIELDS)
        self.places[:] = [(*self.hours, 0, 0), *(places[name].item() for name in self.ids[1:])]

    def model(self, objective: str, margins: Floats | float = 0.0) -> Model:
        """`margins` are seconds by which to bring each place's deadline forward."""
        places = self.places.copy()
        places.closes = np.maximum(places.closes - margins, places.opens)
        count = max(1, min(self.fleet.vehicles or len(places), len(places) - 1))
        vehicles = records(count, VEHICLE_FIELDS)
        vehicles.earliest, vehicles.latest = self.hours[0] + self.loading_s, places.closes[0]
        vehicles.capacity = self.fleet.capacity or math.inf
        rows = np.array([self.arcs.number_of(name) for name in self.ids])
        return build_model(
            places,
            vehicles,
            self.arcs.functions,
            objective=objective,
            rows=rows,
            repeats_daily=True,
        )

    def _check_positions(self) -> None:
        known_ids = set(self.arcs.ids)
        if missing := [name for name in self.stops["id"] if name not in known_ids]:
            raise InputError(f"These arcs were made for other stops: they lack {some_of(missing)}.")
        rows = [self.arcs.number_of(name) for name in self.stops["id"]]
        if self.arcs.site is None:
            return
        known = self.arcs.site.positions[rows]
        moved = (np.abs(positions_of(self.stops) - known) > _SAME_PLACE_DEGREES).any(axis=1)
        if moved.any():
            names = some_of(list(self.stops["id"][moved]))
            raise InputError(f"These arcs were made for other stops: {names} lay elsewhere.")
        self.stops[["lon", "lat"]] = known

    def _places(self, orders: pd.DataFrame) -> Records:
        places = records(len(orders), PLACE_FIELDS)
        places[:] = [
            (
                *stop_window(order.earliest, order.latest, self.hours),
                60 * order.service,
                order.demand,
            )
            for order in orders.itertuples()
        ]
        return places

    def _why_impossible(self, depot: str, name: str, place: Record) -> str | None:
        """Why not even a vehicle of its own could serve the stop."""
        if name in self.arcs.unreachable:
            return self.arcs.unreachable[name]
        if place.demand > (self.fleet.capacity or math.inf) + TOLERANCE:
            return f"too heavy: its demand is {place.demand:g}, a van takes {self.fleet.capacity:g}"
        leave = self.hours[0] + self.loading_s
        arrival = leave + self.arcs.travel_time(depot, name, leave)
        if arrival + self.arcs.travel_time(name, depot, leave) == math.inf:
            return "unreachable: there is no direct way from the depot and back"
        if arrival > place.closes + TOLERANCE:
            return (
                f"window impossible even alone: it closes at {format_clock(place.closes)}, and a "
                f"van cannot be there before {format_clock(arrival)}"
            )
        done = max(arrival, place.opens) + place.service
        back = done + self.arcs.travel_time(name, depot, done)
        if back > self.hours[1] + TOLERANCE:
            return (
                f"window impossible even alone: a van would be back at {format_clock(back)}, and "
                f"the depot closes at {format_clock(self.hours[1])}"
            )
        return None

    def __repr__(self) -> str:
        return f"<Problem: {len(self.stops) - 1} stops, {self.fleet}>"


def check_orders(stops: pd.DataFrame) -> pd.Series:
    """Refuse a stop table that cannot be planned. Returns its depot."""
    for column in other_columns(stops):
        key, cells = header_key(column), [text for text in map(text_of, stops[column]) if text]
        amounts = _UNSUPPORTED_AMOUNTS.fullmatch(key) and any(map(_AMOUNT.fullmatch, cells))
        if amounts or (key in _UNSUPPORTED and cells):
            raise InputError(
                f"The stop list has the column {column!r}, which netroute cannot plan with yet. "
                "Rename it to carry it through to the schedule as a mere note."
            )
    depots = stops[stops["type"] == "depot"]
    if depots.empty:
        raise InputError(
            "The stop list has no depot. Write 'depot' in the type column of one row, or give "
            "its position with --depot LAT,LON (in Python, depot=(lat, lon))."
        )
    if len(depots) > 1:
        raise InputError(f"The stop list has several depots, {some_of(depots['id'])}. Keep one.")
    return depots.iloc[0]
