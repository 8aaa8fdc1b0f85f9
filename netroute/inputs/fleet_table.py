"""Reads the fleet table."""

import re
from collections.abc import Mapping
from itertools import chain

from netroute.common.errors import InputError
from netroute.inputs.cells import decimal_mark, text_of
from netroute.inputs.column import Notation, parse_columns
from netroute.inputs.fleet_columns import CAPACITY, FLEET_COLUMNS, FLEET_LAYOUT, FleetRow
from netroute.inputs.fleet_headers import name_columns
from netroute.inputs.reader import TableSource, read_table
from netroute.inputs.table import Table, header_key, warn_of_unknown

# The id of a row that holds totals or a ruled line.
_NO_VEHICLE = re.compile(r"(grand )?(totals?|sum):?|[-=`_ ]+", re.IGNORECASE)


def read_fleet_rows(source: TableSource, headers: Mapping[str, str]) -> tuple[FleetRow, ...]:
    """Read and check a fleet table. `headers` has the user's header for some of our columns."""
    table = read_table(source, FLEET_LAYOUT.with_headers(headers))
    table.require([], headers)
    unknown = name_columns(table, [name for name in table.columns if not _is_ours(table, name)])
    if len(unknown) == len(table.columns) or not table.rows:
        raise InputError(
            f"{table.label} lists no vehicles. Give a row for each kind, under headers such as "
            "id, count and capacity."
        )
    warn_of_unknown(table, unknown, FLEET_LAYOUT)
    table.columns = {name: cells for name, cells in table.columns.items() if name not in unknown}
    notation = Notation(decimal_mark(chain(*table.columns.values()), table.separator))
    columns = parse_columns(table, {column.name: column.kind for column in FLEET_COLUMNS}, notation)
    numbered = [f"vehicle{number}" for number in range(1, len(table.rows) + 1)]
    columns["id"] = table.ids() if "id" in table.columns else numbered
    kinds = dict.fromkeys(_name_capacities(table), CAPACITY.kind)
    capacities = parse_columns(table, kinds, notation)
    table.raise_faults()
    rows = [
        FleetRow(
            **{name: column[index] for name, column in columns.items()},
            capacities={name: column[index] for name, column in capacities.items()},
            origin=f"{table.label}, row {number}",
        )
        for index, number in enumerate(table.rows)
    ]
    _check_rows(table, rows)
    return tuple(rows)


def _is_ours(table: Table, name: str) -> bool:
    """Tell whether a column is one of ours. Breaks without clock times may be their minutes."""
    if name == "breaks" and (texts := list(filter(None, map(text_of, table.columns[name])))):
        return any(re.search(r"\d.*\d.*([-\u2010-\u2015]| to ).*\d", text) for text in texts)
    return name in FLEET_LAYOUT.spellings or header_key(name).startswith("capacity_")


def _name_capacities(table: Table) -> list[str]:
    """Rename the capacities to the form capacity_kg, and return their names."""
    headers = [name for name in table.columns if header_key(name).partition("_")[0] == "capacity"]
    for header in headers:
        table.rename(header, header_key(header))
    return list(map(header_key, headers))


def _check_rows(table: Table, rows: list[FleetRow]) -> None:
    """Raise for incomplete breaks, rows of totals, clashing ids, and a fleet of no vehicles."""
    counts = {row.id: row.count or 0 for row in rows}
    for index, row in enumerate(rows):
        if (row.break_earliest or row.break_latest) and row.break_minutes is None:
            table.fault(index, "a break has times but no break_minutes.")
        if (row.break_after_driving_hours or row.break_after_work_hours) and not row.break_minutes:
            table.fault(index, "a break after so many hours needs its length, in break_minutes.")
        if index and _NO_VEHICLE.fullmatch(row.id):
            table.fault(index, f"{row.id!r} looks like no vehicle. Delete the row, or rename it.")
        stem, _, number = row.id.rpartition("-")
        if number.isdecimal() and counts.get(stem, 0) >= max(2, int(number)):
            table.fault(index, f"the id {row.id!r} also names a vehicle of {stem!r}. Rename it.")
    table.raise_faults()
    if not any(counts.values()):
        raise InputError(f"{table.label} lists no vehicles: every count is 0.")
