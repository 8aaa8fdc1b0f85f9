"""Stops, fleet and arcs, checked against each other."""

import math
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from netroute.arcs.copies import with_copies
from netroute.arcs.virtual_arcs import VirtualArcs
from netroute.common.clock import DAY, Window
from netroute.common.dates import UNDATED
from netroute.common.errors import InputError, check_type, some_of, warn
from netroute.common.files import FilePath
from netroute.common.vehicle_profile import Profile
from netroute.inputs.fleet import Fleet, FleetSource, fleet_of
from netroute.inputs.reader import TableSource
from netroute.inputs.stops import kerb_flags, positions_of, stop_frame
from netroute.problem.orders import Day
from netroute.problem.stop_options import StopOptions
from netroute.problem.vehicles import VehicleType
from netroute.problem.windows import Span
from netroute.routing.standing import is_parked_elsewhere

_SAME_POSITION_DEGREES = 1e-6  # About 10 cm.


class Problem:
    """A day's orders, the vehicles for them, and the travel times between them.

    The constructor checks the three against each other. Pass the result to `solve`.

    Parameters
    ----------
    stops
        A stop list with at least one depot, as a file or a DataFrame. See `read_stops`. It may be
        any subset of the arcs' stops, in any order. Positions may be left out, as the arcs either
        know them or need none.
    fleet
        A `Fleet` or a fleet table.
    arcs
        The travel times, from `virtual_arcs`, `VirtualArcs.load` or `VirtualArcs.from_matrices`.
    late_minutes, finish_in_window, split
        As for `plan_tours`.

    Raises
    ------
    InputError
        If the stops or the fleet are invalid, the arcs were made for other stops or vehicles, a
        vehicle cannot get to its depot, or the fleet needs distances that the arcs lack.

    Examples
    --------
    >>> import pandas as pd
    >>> import netroute as nr
    >>> stops = pd.DataFrame({"id": ["depot", "a", "b"], "type": ["depot", "stop", "stop"]})
    >>> seconds = [[0, 600, 900], [600, 0, 300], [900, 300, 0]]
    >>> arcs = nr.VirtualArcs.from_matrices(seconds, ids=["depot", "a", "b"])
    >>> problem = nr.Problem(stops, nr.Fleet(vehicles=1), arcs)
    >>> len(nr.solve(problem, iterations=50).unserved)
    0
    """

    def __init__(
        self,
        stops: TableSource,
        fleet: FleetSource,
        arcs: VirtualArcs,
        *,
        late_minutes: float | None = None,
        finish_in_window: bool = False,
        split: bool = False,
    ) -> None:
        check_type("arcs", arcs, VirtualArcs)
        day = arcs.provenance.traffic.local_day if arcs.provenance else UNDATED
        table, fleet = stop_frame(stops, need_positions=False, day=day), fleet_of(fleet)
        options = StopOptions(False, late_minutes, finish_in_window, split)
        self._match(options.apply(table, fleet), fleet, arcs)

    @classmethod
    def of_checked(cls, stops: pd.DataFrame, fleet: Fleet, arcs: VirtualArcs) -> Self:
        """Make a problem from a stop list that has been read for its day. Internal."""
        problem = cls.__new__(cls)
        problem._match(stop_frame(stops, need_positions=False), fleet, arcs)
        return problem

    def _match(self, table: pd.DataFrame, fleet: Fleet, arcs: VirtualArcs) -> None:
        arcs = with_parts(arcs, table)
        self._set_up(Day(match_stops_to_arcs(arcs, table), fleet), arcs)
        for vehicle, table_number in zip(self.day.vehicles, self.table_of_kind, strict=True):
            self._check_vehicle(vehicle, table_number)

    @classmethod
    def of_day(cls, day: Day, arcs: VirtualArcs) -> Self:
        """Make a problem from a `Day`, without the constructor's checks of stops and depots."""
        problem = cls.__new__(cls)
        problem._set_up(day, arcs)
        return problem

    def _set_up(self, day: Day, arcs: VirtualArcs) -> None:
        """Store the day and the arcs, and look up the number of each vehicle type's arc table."""
        self.day, self.arcs = day, arcs
        self.table_of_kind = [arcs.table_number_for(kind.profile, kind.id) for kind in day.vehicles]

    def save(self, path: FilePath) -> None:
        """Write the problem as an instance of MAMUT-routing, for other solvers and its checker.

        Its customers are the stops in their order, and `metadata.stop_ids` names them.

        Parameters
        ----------
        path
            NAME.vrp.json. The arrival functions go beside it, into NAME.atf.json.gz.

        Raises
        ------
        InputError
            If the day has a rule that the format cannot say, or a stop that cannot be served.
        """
        from netroute.export.mamut import write_instance

        write_instance(self, Path(path).expanduser())

    def spans(self, name: str, arc_table: int) -> list[Span]:
        """Return when service may start at a stop, for the arc table with this number. Internal."""
        return self.day.orders[name].spans(self.arcs.arc_tables[arc_table].closed.get(name, []))

    def windows(self, name: str, arc_table: int) -> list[Window]:
        """Return when service starts on time, without the hours a stop's zone or road is closed.

        `arc_table` is the number of the vehicle's arc table.
        """
        return [(opens, due) for opens, due, _ in self.spans(name, arc_table) if opens <= due]

    def _check_vehicle(self, vehicle: VehicleType, table_number: int) -> None:
        """Refuse a vehicle type that the arcs cannot serve, and warn if they ignore its profile."""
        arc_table = self.arcs.arc_tables[table_number]
        check_depots(vehicle, arc_table.unreachable)
        needs_distances = vehicle.max_m < math.inf or vehicle.cost_per_m
        if needs_distances and np.isnan(arc_table.distances(0)).any():
            raise InputError("max_km and km_cost need distances. Give from_matrices some.")
        if vehicle.profile.physical != Profile() and self.arcs.provenance is None:
            warn(f"The size, top speed and avoid of {vehicle.id!r} do not change given times.")

    def __repr__(self) -> str:
        return f"<Problem: {len(self.day.orders)} stops, {self.day.fleet}>"


def measure_way_back(vehicle: VehicleType, arcs: VirtualArcs) -> tuple[float, float]:
    """Return the seconds and the metres straight from a vehicle's start to its end, at once."""
    arc_table = arcs.arc_tables[arcs.table_number_for(vehicle.profile, vehicle.id)]
    ends = arcs.number_of(vehicle.start), arcs.number_of(vehicle.end or vehicle.start)
    metres = np.nan_to_num(arc_table.distances(ends).max(), posinf=0)
    return min(arc_table.travel_time(*ends, vehicle.earliest), DAY), float(metres)


def check_depots(vehicle: VehicleType, unreachable: dict[str, str]) -> None:
    """Refuse a vehicle type that cannot get to its start or end depot."""
    for depot in (vehicle.start, vehicle.end):
        if depot in unreachable:
            raise InputError(f"For {vehicle.id!r}, the depot {depot!r} is {unreachable[depot]}.")


def with_parts(arcs: VirtualArcs, stops: pd.DataFrame) -> VirtualArcs:
    """Return the arcs with a stop for each part of an order that they know only whole."""
    known, orders = set(arcs.ids), zip(stops["id"], stops.get("split_from", ()), strict=False)
    copies = {part: order for part, order in orders if order in known and part not in known}
    return with_copies(arcs, copies) if copies else arcs


def match_stops_to_arcs(arcs: VirtualArcs, stops: pd.DataFrame) -> pd.DataFrame:
    """Return the stops with the positions that the arcs were made for.

    Refuses a stop that the arcs lack, or whose given position differs from theirs.
    """
    known_ids = set(arcs.ids)
    if missing := [name for name in stops["id"] if name not in known_ids]:
        raise InputError(f"These arcs were made for other stops: they lack {some_of(missing)}.")
    if arcs.provenance is None:
        return stops
    known = arcs.provenance.positions[[arcs.number_of(name) for name in stops["id"]]]
    moved = (np.abs(positions_of(stops) - known) > _SAME_POSITION_DEGREES).any(axis=1)
    if moved.any():
        names = some_of(list(stops["id"][moved]))
        raise InputError(f"These arcs were made for other stops: {names} lay elsewhere.")
    if placement := arcs.arc_tables[0].placement:
        snaps = placement.snaps[[arcs.number_of(name) for name in stops["id"]]]
        if (elsewhere := is_parked_elsewhere(stops, snaps)).any():
            names = some_of(list(stops["id"][elsewhere]))
            raise InputError(
                f"These arcs were made without the parking_lat and parking_lon of {names}."
            )
        if (lacking := kerb_flags(stops) & ~snaps.directed).any():
            raise InputError(
                f"These arcs were made without kerb_side for {some_of(list(stops['id'][lacking]))}."
            )
    return stops.assign(lon=known[:, 0], lat=known[:, 1])
