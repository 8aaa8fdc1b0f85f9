"""Tells our own columns of amounts with a unit, such as demand_kg, from notes like pickup_time."""

import re

from netroute.inputs.cells import is_number
from netroute.inputs.order_sheets.meaning import meaning_of
from netroute.inputs.table import Table, header_key

WITH_UNIT = re.compile(r"(demand|pickup)_(.+)")
_NOTES = re.compile(
    r"(^|_)(number|no|nr|id|ref|code|zip|postcode|phone|time|date|day|lat|lon|lng|floor)($|_)"
)


def name_amounts(table: Table) -> list[str]:
    """Rename the columns of amounts with a unit to the form demand_kg, and return their names."""
    names, keys = [], set(map(header_key, table.columns))
    for header, column in list(table.columns.items()):
        match = WITH_UNIT.fullmatch(name := header_key(header))
        is_amount = match and not _NOTES.search(match[2]) and any(map(is_number, column))
        if is_amount and (meaning := meaning_of(header, column)):
            is_amount = meaning.role == "load"  # Not so pickup_latitude or pickup_duration.
        if match and (is_amount or f"demand_{match[2]}" in keys):
            table.rename(header, name)
            names.append(name)
    return names
