"""Matches the stops' demands and pickups with the fleet's capacities, unit by unit."""

from typing import Any

import numpy as np
import pandas as pd

from netroute.common.arrays import Floats
from netroute.common.errors import InputError, some_of, warn
from netroute.inputs.cells import is_number, number_of
from netroute.inputs.fleet import Fleet
from netroute.inputs.order_sheets.guesses import spare_columns, unexplained_numbers
from netroute.inputs.stops import other_columns, unit_columns
from netroute.inputs.table import Table

# A shapefile cuts column names to ten letters: `demand_pallets` keeps a suffix of this length.
_SHAPEFILE_SUFFIX = 4


def load_units(stops: pd.DataFrame) -> list[str]:
    """List the unit suffixes, such as "" and "_kg", in which any stop has an amount, or [""]."""
    orders = stops[stops["type"] == "stop"]
    names = [name for name in ("demand", "pickup", *unit_columns(stops)) if orders[name].any()]
    return list(dict.fromkeys(map(_unit_of, names))) or [""]


def running_loads(rows: list[dict[str, Any]], units: list[str]) -> Floats:
    """Compute the load by unit on leaving the depot, and then on leaving each stop in `rows`."""
    delivered, collected = (
        np.reshape(
            [[row.get(kind + unit, 0.0) for unit in units] for row in rows], (-1, len(units))
        )
        for kind in ("demand", "pickup")
    )
    from_depot = np.array([not row.get("pair") for row in rows], np.bool_)
    return np.cumsum(np.vstack([delivered[from_depot].sum(axis=0), collected - delivered]), axis=0)


def capacity_columns(stops: pd.DataFrame, fleet: Fleet) -> dict[str, str | None]:
    """Map each unit of the stops to the fleet's capacity column for it, or None if unlimited.

    Raises or warns where the units of the stops and of the fleet do not match.
    """
    fleet_units = list(map(_unit_of, fleet.rows[0].capacities))
    units = load_units(stops)
    named = set(map(_unit_of, unit_columns(stops)))
    matches = {unit: _match_unit(unit, fleet_units) for unit in units}
    if (
        len(units) == len(fleet_units) == 1
        and "" in (*units, *fleet_units)
        and fleet_units[0] not in named
    ):
        matches = {units[0]: fleet_units[0]}
    unlimited = [f"demand{unit}" for unit, match in matches.items() if match is None]
    unused = [f"capacity{unit}" for unit in fleet_units if unit not in (*matches.values(), *named)]
    if unlimited and unused and _has_amounts(stops):
        raise InputError(
            f"The stops have {some_of(unlimited)}, but the fleet has {some_of(unused)}. Give both "
            "the same units, such as demand_kg and capacity_kg in a fleet table, or choose one "
            "load with --column demand=HEADER."
        )
    if fleet_units and not _has_amounts(stops) and (stops["type"] == "stop").any():
        hint = _point_to_numbers(stops, "demand") or "Name that column 'demand'."
        warn(f"The capacity limits nothing, as no stop has a demand. {hint}")
    elif unused and (hint := _point_to_numbers(stops, unused[0].replace("capacity", "demand"))):
        warn(f"The fleet's {some_of(unused)} limits nothing, as no stop has such a load. {hint}")
    elif fleet_units and unlimited and _has_amounts(stops):
        warn(f"The fleet has no capacity for {some_of(unlimited)}, which is therefore unlimited.")
    return {unit: None if match is None else f"capacity{match}" for unit, match in matches.items()}


def _point_to_numbers(stops: pd.DataFrame, ours: str) -> str:
    """Name the user's columns of numbers that are no copy of one of ours, if there are any."""
    notes = {name: stops[name].tolist() for name in other_columns(stops)}
    spare = unexplained_numbers(spare_columns(Table("", notes, []), notes))
    read = [set(stops[name]) for name in ("demand", "pickup", "service", *unit_columns(stops))]
    headers = [
        repr(column.name)
        for column in spare
        if not any({number_of(c) for c in column.cells if is_number(c)} <= own for own in read)
    ]
    hint = f"If {some_of(headers, most=8)} holds it, say so with --column {ours}=HEADER."
    return hint if headers else ""


def _unit_of(column: str) -> str:
    """Return a column's unit suffix: "_kg" for demand_kg, and "" for demand."""
    return "".join(column.partition("_")[1:])


def _match_unit(unit: str, offered: list[str]) -> str | None:
    """Find a unit among the fleet's, allowing for a name that a shapefile cut short."""
    if unit in offered:
        return unit
    longer = [name for name in offered if len(unit) == _SHAPEFILE_SUFFIX and name.startswith(unit)]
    return longer[0] if len(longer) == 1 else None


def _has_amounts(stops: pd.DataFrame) -> bool:
    return bool(stops[["demand", "pickup", *unit_columns(stops)]].to_numpy().any())
