"""Brings an order sheet to the columns and rows of a stop list, and says how."""

from netroute.common.dates import LocalDay
from netroute.common.errors import InputError
from netroute.inputs.order_sheets.amounts import name_amounts
from netroute.inputs.order_sheets.columns import SheetColumns
from netroute.inputs.order_sheets.days import SheetDays
from netroute.inputs.order_sheets.doubts import warn_of_gaps, warn_of_seconds, warn_of_unused
from netroute.inputs.order_sheets.rows import drop_totals, split_shipments, turn_round_pickups
from netroute.inputs.stop_columns import STOP_LAYOUT
from netroute.inputs.table import Table


def understand(table: Table, day: LocalDay, date_header: str | None) -> str:
    """Rewrite the table as a stop list for a day, and return a line on how each column was read."""
    ours = {*name_amounts(table), *(table.columns.keys() & STOP_LAYOUT.spellings)}
    names = list(table.columns)
    sheet = SheetColumns(table, ours)
    sheet.fill()
    days = SheetDays(table, day, date_header)
    days.choose_rows()
    sheet.read_as |= {days.column: "date"} if days.column else {}
    pickups = _pickup_columns(sheet) if "pair" not in ours else {}
    demands = [
        name
        for name in table.columns
        if name.partition("_")[0] == "demand" and (name in ours or name not in names)
    ]
    turn_round_pickups(table, demands)
    if pickups:
        split_shipments(table, pickups, demands)
    drop_totals(table)
    days.settle_times()
    warn_of_unused(table, sheet.spare(), has_load=sheet.has_load)
    for header in (own for own, ours in sheet.read_as.items() if ours.split()[0] == "service"):
        warn_of_seconds(table, header)
        warn_of_gaps(table, header)
    return _describe([table.header_of(name) for name in names], sheet.read_as)


def _pickup_columns(sheet: SheetColumns) -> dict[str, list[object]]:
    """Return the columns of the place where each row's goods are collected, if it has one."""
    places = sheet.having("lat", "lon", "point", at_pickup=True)
    if not places or "lat" not in sheet.table.columns:
        return {}
    pickups = sheet.place_and_times(at_pickup=True)
    if missing := {"lat", "lon"} - pickups.keys():
        raise InputError(
            f"{sheet.table.label} has {next(iter(places))!r}, but no pickup_{missing.pop()}."
        )
    return pickups


def _describe(headers: list[str], read_as: dict[str, str]) -> str:
    read = [
        header if header == read_as[header] else f"{header!r} as {read_as[header]}"
        for header in headers
        if header in read_as
    ]
    notes = [repr(header) for header in headers if header not in read_as]
    sentences = [f"Columns: {', '.join(read)}."]
    if notes:
        sentences.append(f"Only carried through: {', '.join(notes)}.")
    if "id" not in read_as.values():
        sentences.append("No column is the id, so the stops are numbered by row.")
    return " ".join(sentences)
