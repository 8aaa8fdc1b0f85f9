"""The vehicles."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, Self, TypeAlias, TypedDict

import pandas as pd

from netroute.common.errors import InputError, check_count, check_positive, some_of
from netroute.common.vehicle_profile import Profile
from netroute.inputs.cells import text_of
from netroute.inputs.fleet_columns import FleetRow
from netroute.inputs.fleet_table import read_fleet_rows
from netroute.inputs.reader import TableSource

FleetSource: TypeAlias = "Fleet | TableSource | None"


@dataclass(frozen=True, kw_only=True)
class Fleet:
    """The vehicles that are available.

    The constructor makes identical vehicles, each of which returns to the depot that it left. For
    mixed vehicles, shifts, breaks, skills or costs, use `Fleet.from_table`.

    Parameters
    ----------
    vehicles
        The number of vehicles at all depots together. Unlimited if omitted.
    capacity
        What each vehicle carries, in the unit of the stops' demand. Unlimited if omitted.

    Attributes
    ----------
    vehicles : int or None
        The number of vehicles. For a fleet table, the sum of its counts.
    capacity : float or None
        The capacity. None for a fleet table, where each row has its own.

    Raises
    ------
    InputError
        If `vehicles` is not a whole number of at least 1, or `capacity` is not above 0.

    Examples
    --------
    >>> import netroute as nr
    >>> import pandas as pd
    >>> nr.Fleet(vehicles=3, capacity=100)
    Fleet(vehicles=3, capacity=100.0)
    >>> table = pd.DataFrame({"id": ["van", "lorry"], "count": [4, 1], "capacity": [100, 600]})
    >>> nr.Fleet.from_table(table).vehicles
    5
    """

    vehicles: int | None = None
    capacity: float | None = None
    table: tuple[FleetRow, ...] = field(default=(), init=False, repr=False, hash=False)

    def __post_init__(self) -> None:
        if self.vehicles is not None:
            check_count("vehicles", self.vehicles)
            object.__setattr__(self, "vehicles", int(self.vehicles))
        if self.capacity is not None:
            check_positive("capacity", self.capacity)
            object.__setattr__(self, "capacity", float(self.capacity))

    @classmethod
    def from_table(cls, source: TableSource, *, columns: Mapping[str, str] | None = None) -> Self:
        """Read a fleet table, which has a row for each kind of vehicle.

        Parameters
        ----------
        source
            A file, such as CSV or xlsx, or a DataFrame. Each column is optional: id, count,
            capacity or capacity_<unit>, start, end, earliest, latest, leave_by, max_hours,
            max_driving_hours, overtime_minutes, max_km, max_stops, max_trips, reload_minutes,
            break_minutes, break_earliest, break_latest, breaks, break_after_driving_hours,
            break_after_work_hours, skills, fixed_cost, hourly_cost, driving_cost, km_cost,
            overtime_cost, height_m, width_m, length_m, weight_t, max_kph, avoid and fuel.
        columns
            The table's header for each column that it names differently: ``{"id": "Plate"}``.

        Returns
        -------
        Fleet

        Raises
        ------
        InputError
            If the table is unreadable, lists no vehicles, or has bad rows.
        """
        rows = read_fleet_rows(source, columns or {})
        fleet = cls(vehicles=sum(row.count or 0 for row in rows))
        object.__setattr__(fleet, "table", rows)
        return fleet

    @property
    def rows(self) -> list[FleetRow]:
        """The kinds of vehicle whose count is not 0. A fleet without a table has one kind."""
        if self.table:
            return [row for row in self.table if row.count]
        capacities = {"capacity": self.capacity} if self.capacity else {}
        return [FleetRow(id="van", count=self.vehicles, capacities=capacities)]

    @property
    def profiles(self) -> dict[str, Profile]:
        """What decides the roads and speeds of each kind of vehicle, by its id. Internal."""
        return {row.id: row.profile for row in self.rows}

    def has(self, vehicle: str) -> bool:
        """Tell whether a name such as "truck" or "van-2" is one of the vehicles. Internal."""
        counts = {row.id: row.count or float("inf") for row in self.rows}
        stem, _, number = vehicle.rpartition("-")
        return counts.get(vehicle) == 1 or (
            number.isdecimal() and 0 < int(number) <= counts.get(stem, 0)
        )

    def profile_of(self, vehicle: str) -> Profile:
        """Return the profile of a route's vehicle, such as `van-2`. Internal."""
        rows = {row.id: row for row in self.rows}
        stem = vehicle if vehicle in rows else vehicle.rpartition("-")[0]
        return rows.get(stem, self.rows[0]).profile


def fleet_of(
    fleet: FleetSource,
    vehicles: int | None = None,
    capacity: float | None = None,
    columns: Mapping[str, str] | None = None,
) -> Fleet:
    """Make a `Fleet` from a fleet or a fleet table, or else from `vehicles` and `capacity`."""
    if fleet is None:
        return Fleet(vehicles=vehicles, capacity=capacity)
    if vehicles is not None or capacity is not None:
        raise InputError("Give either a fleet, or a number of vehicles and a capacity, not both.")
    return fleet if isinstance(fleet, Fleet) else Fleet.from_table(fleet, columns=columns)


def fleet_id(vehicle: object, ids: Collection[str]) -> str:
    """Return the id of the fleet row that a vehicle belongs to: `van` for `van-2`."""
    name = text_of(vehicle)
    stem, _, number = name.rpartition("-")
    if name not in ids and not (stem in ids and number.isdecimal()):
        raise InputError(f"The fleet has no vehicle {name!r}. Its ids are: {some_of(ids)}.")
    return name if name in ids else stem


def fleet_to_json(fleet: Fleet) -> dict[str, Any]:
    table = [row.as_cells() for row in fleet.table]
    return {"vehicles": fleet.vehicles, "capacity": fleet.capacity, "table": table}


class StoredFleet(TypedDict):
    vehicles: int | None
    capacity: float | None
    table: list[dict[str, str | float | None]]


def fleet_from_json(stored: StoredFleet) -> Fleet:
    if stored["table"]:
        return Fleet.from_table(pd.DataFrame(stored["table"]))
    return Fleet(vehicles=stored["vehicles"], capacity=stored["capacity"])
