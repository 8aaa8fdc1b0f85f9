"""Gives a table's rows their positions, from their addresses."""

from collections import Counter
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any

from netroute.addresses.loading import index_of
from netroute.addresses.matching import GIVEN, MATCHES, STREET, Match, match_address
from netroute.addresses.parsing import Typed
from netroute.common.errors import InputError, some_of, warn
from netroute.common.progress import announce, stage
from netroute.inputs.address_columns import MATCH, MATCHED, address_columns, part_of, why_unplaced
from netroute.inputs.cells import text_of
from netroute.inputs.table import Table
from netroute.network.network import Network

_SHORT_STREET_M = 400.0  # A stop that is only known to be on a longer street is not planned.


class Lookup:
    """Looks up addresses in a map, which is opened when the first one needs it."""

    def __init__(self, open_map: Callable[[], Network]) -> None:
        self._open_map = open_map

    @cached_property
    def network(self) -> Network:
        return self._open_map()

    @property
    def opened(self) -> Network | None:
        """The map, if an address has needed it."""
        return vars(self).get("network")

    def match(self, addresses: Iterable[Typed]) -> list[Match]:
        index, typed = index_of(self.network), list(addresses)
        with stage(f"Looking up {len(typed):,} address{'es' * (len(typed) != 1)}"):
            found = {own: match_address(index, own) for own in dict.fromkeys(typed)}
        return [found[own] for own in typed]

    def position(self, text: str, what: str) -> tuple[float, float]:
        """Return the (lat, lon) of one address. Raises `InputError` if it is not found."""
        (found,) = self.match([Typed(text)])
        if found.point is None or found.doubt_m > _SHORT_STREET_M:
            reason = why_unplaced(found.kind, found.address)
            raise InputError(f"{what}, {text!r}: {reason}. A position is written LAT,LON.")
        if found.kind == STREET:
            warn(f"{what}, {text!r}: only its street was found.")
        lon, lat = (found.point if found.kerb is None else found.kerb).tolist()
        return lat, lon

    def fill(self, table: Table, *, for_driving: bool = True) -> None:
        """Fill the empty cells of lat and lon, and add the columns that say how each was found.

        `for_driving` adds where to stand, and leaves out what is only somewhere on a long street.
        """
        typed = _typed_addresses(table)
        matches = dict(zip(typed, self.match(typed.values()), strict=True)) if typed else {}
        if for_driving and not matches:
            return
        names = ("lat", "lon", MATCH, MATCHED, *("parking_lat", "parking_lon") * for_driving)
        columns = {name: list(table.columns.get(name, [""] * len(table.rows))) for name in names}
        columns[MATCH] = [
            own if for_driving and own in MATCHES else GIVEN for own in columns[MATCH]
        ]
        for row, found in matches.items():
            columns[MATCH][row], columns[MATCHED][row] = found.kind, found.address
            if found.point is not None and not (for_driving and found.doubt_m > _SHORT_STREET_M):
                columns["lon"][row], columns["lat"][row] = found.point.round(7).tolist()
            if for_driving and found.kerb is not None and not text_of(columns["parking_lat"][row]):
                columns["parking_lon"][row], columns["parking_lat"][row] = found.kerb.round(
                    7
                ).tolist()
        table.columns |= columns
        announce(describe_counts(columns[MATCH]))
        vague = [
            k for k, own in matches.items() if own.kind == STREET and own.doubt_m <= _SHORT_STREET_M
        ]
        if vague and for_driving:
            warn(f"Only the street was found for: {some_of([typed[k].line for k in vague])}.")


def _typed_addresses(table: Table) -> dict[int, Typed]:
    """Return by row index the addresses of the rows that have neither lat nor lon."""
    columns, typed = address_columns(table.columns), {}
    axes = (table.columns.get(axis, [""] * len(table.rows)) for axis in ("lat", "lon"))
    for k, position in enumerate(zip(*axes, strict=True)):
        if not any(map(text_of, position)):
            row: dict[str, Any] = {
                name: table.columns[name][k] for own in columns.values() for name in own
            }
            line, street, number, postcode, town = (
                part_of(row, columns, part)
                for part in ("address", "street", "number", "postcode", "city")
            )
            first = f"{street or line}, {number}" if number else street or line
            if street or line:
                typed[k] = Typed(
                    ", ".join(filter(None, [first, line * bool(street)])), postcode, town
                )
    return typed


def describe_counts(matches: Iterable[str]) -> str:
    counts = Counter(matches)
    return f"Addresses: {', '.join(f'{counts[own]:,} {own}' for own in MATCHES if counts[own])}."
