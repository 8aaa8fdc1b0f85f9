"""The vehicles."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any, Self, TypeAlias

import pandas as pd

from netroute.common.errors import InputError, check_count, check_positive, some_of
from netroute.inputs.cells import text_of
from netroute.inputs.fleet_table import FleetRow, read_fleet_rows
from netroute.inputs.reader import TableSource

FleetSource: TypeAlias = "Fleet | TableSource | None"


@dataclass(frozen=True, kw_only=True)
class Fleet:
    """Identical vans that each return to the depot they left. For any other, `Fleet.from_table`.

    Parameters
    ----------
    vehicles
        How many there are, at all depots together. Unlimited if omitted.
    capacity
        What each carries, in the unit of the stops' demand. Unlimited if omitted.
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
    def from_table(cls, source: TableSource) -> Self:
        """Read a fleet table, from a file or a DataFrame: a row for each kind of vehicle."""
        rows = read_fleet_rows(source)
        fleet = cls(vehicles=sum(row.count or 0 for row in rows))
        object.__setattr__(fleet, "table", rows)
        return fleet

    @property
    def rows(self) -> list[FleetRow]:
        """The kinds of vehicle that there are any of."""
        if self.table:
            return [row for row in self.table if row.count]
        capacities = {"capacity": self.capacity} if self.capacity else {}
        return [FleetRow(id="van", count=self.vehicles, capacities=capacities)]


def fleet_of(
    fleet: FleetSource, vehicles: int | None = None, capacity: float | None = None
) -> Fleet:
    """The fleet that a function's arguments describe."""
    if fleet is None:
        return Fleet(vehicles=vehicles, capacity=capacity)
    if vehicles is not None or capacity is not None:
        raise InputError("Give either a fleet, or a number of vehicles and a capacity, not both.")
    return fleet if isinstance(fleet, Fleet) else Fleet.from_table(fleet)


def fleet_id(vehicle: object, ids: Collection[str]) -> str:
    """The id in the fleet of a vehicle such as `truck` or `van-2`."""
    name = text_of(vehicle)
    stem, _, number = name.rpartition("-")
    if name not in ids and not (stem in ids and number.isdecimal()):
        raise InputError(f"The fleet has no vehicle {name!r}. Its ids are: {some_of(ids)}.")
    return name if name in ids else stem


def fleet_to_json(fleet: Fleet) -> dict[str, Any]:
    table = [row.as_cells() for row in fleet.table]
    return {"vehicles": fleet.vehicles, "capacity": fleet.capacity, "table": table}


def fleet_from_json(stored: dict[str, Any]) -> Fleet:
    if stored["table"]:
        return Fleet.from_table(pd.DataFrame(stored["table"]))
    return Fleet(vehicles=stored["vehicles"], capacity=stored["capacity"])
