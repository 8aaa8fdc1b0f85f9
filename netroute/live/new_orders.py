"""Adds new orders to a plan's stop list, and corrects the positions of stops."""

from collections.abc import Iterable
from itertools import count

import numpy as np
import pandas as pd

from netroute.addresses.lookup import Lookup
from netroute.common.errors import InputError, some_of, warn
from netroute.inputs.address_columns import MATCH, MATCHED
from netroute.inputs.events import Event
from netroute.inputs.stops import positions_of, stop_frame

# The columns that options fill in. If all of a plan's stops agree in one, new orders follow.
_SHARED = ("late_minutes", "finish_in_window", "kerb_side")


def read_order(event: Event, lookup: Lookup) -> pd.DataFrame:
    """Read an order event as a sheet of one row."""
    try:
        row = pd.DataFrame([event.cells], index=[1])
        return stop_frame(row, need_positions=True, locate=lookup.fill)
    except InputError as error:
        raise InputError(
            f"{event.origin}: {error}".replace("The stop list, row 1: ", "")
        ) from error


def with_orders(stops: pd.DataFrame, sheets: Iterable[tuple[str, pd.DataFrame]]) -> pd.DataFrame:
    """Append checked sheets, each with its name for messages."""
    tables, old = [stops], stops[stops["type"] == "stop"]
    shared = {
        own: old[own].iloc[0]
        for own in _SHARED
        if own in old and old[own].nunique(dropna=False) == 1
    }
    for origin, sheet in sheets:
        new = _new_rows(pd.concat(tables), sheet, origin)
        tables.append(
            new.assign(**{name: cell for name, cell in shared.items() if name not in new})
        )
    if len(tables) == 1:
        return stops
    return stop_frame(pd.concat(tables, ignore_index=True), need_positions=False)


def _new_rows(stops: pd.DataFrame, sheet: pd.DataFrame, origin: str) -> pd.DataFrame:
    """Leave out the depots and what the plan has. Rows without ids become new-1, new-2, ..."""
    known = dict(
        zip(stops["id"], np.nan_to_num(positions_of(stops)).round(6).tolist(), strict=True)
    )
    if sheet.attrs.get("is_numbered"):
        free = (name for k in count(1) if (name := f"new-{k}") not in known)
        sheet = sheet.assign(id=[next(free) for _ in range(len(sheet))])
    sheet = sheet[sheet["type"] == "stop"]
    is_known = sheet["id"].isin(known)
    for name, position in zip(
        sheet["id"], np.nan_to_num(positions_of(sheet)).round(6).tolist(), strict=True
    ):
        if name in known and (known[name] != position or len(sheet) == 1):
            raise InputError(f"{origin}: the plan already has a stop {name!r}.")
    if is_known.any():
        warn(
            f"{origin}: the plan has {some_of(list(sheet['id'][is_known]))} already, and keeps "
            "them as they are."
        )
    return sheet[~is_known]


def with_positions(stops: pd.DataFrame, events: list[Event]) -> pd.DataFrame:
    """Apply the events that relocate a stop. Its parking place and its matched address go."""
    for event in (event for event in events if event.type == "relocate"):
        stops, row = stops.copy(), (stops["id"] == event.id) & (stops["type"] == "stop")
        stops.loc[row, ["lon", "lat"]] = event.position
        stops.loc[row, stops.columns.intersection(["parking_lat", "parking_lon"])] = float("nan")
        if MATCHED in stops:
            stops.loc[row, [MATCH, MATCHED]] = "given", ""
    return stops
