"""What a column of an order sheet holds, told from its header's words and from its cells."""

import datetime
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from netroute.common.errors import InputError
from netroute.inputs.cells import (
    SECONDS_IN,
    clock_of,
    duration_of,
    number_of,
    spans_of,
    text_of,
    words_of,
)
from netroute.inputs.order_sheets.codes import priority_of, stop_kind_of
from netroute.inputs.order_sheets.words import concepts_of, plain
from netroute.inputs.positions import degrees_of, is_point

LOAD_UNITS = ("kg", "g", "t", "lb", "m3", "l")
GOODS = ("weight", "volume", "pallets", "parcels")
_ANYWHERE = {"customer", "delivery", "pickup", "stop"}
_TIMES = {"time", "window", "service", *SECONDS_IN}
# Each role: the concepts of which its header has one, and the others that it may have.
_ROLES: dict[str, tuple[set[str], set[str]]] = {
    "lat": ({"lat", "y"}, {"point", "to", "from"}),
    "lon": ({"lon", "x"}, {"point", "to", "from"}),
    "point": ({"point", "lat", "x"}, {"lon", "y", "to", "from"}),
    "windows": ({"window", "time", "h"}, {"from", "to", *_TIMES}),
    "earliest": ({"from"}, _TIMES),
    "latest": ({"to"}, _TIMES),
    "service": ({"service", "duration"}, {"time", *SECONDS_IN}),
    "load": ({"load", *GOODS, "kg", "m3"}, {"id", *LOAD_UNITS}),
    "priority": ({"priority"}, set()),
    "skills": ({"skills"}, set()),
    "type": ({"type"}, set()),
    "id": ({"id"}, set()),
    "name": ({"name"}, {"point"}),
}
# Such a word says nothing beside others, but alone it heads the ids.
ORDER_WORDS = ("order", "job", "auftrag", "commande", "pedido", "ordine", "encomenda")
_ANSWERS = ("yes", "no", "true", "false", "y", "n", "ja", "nein", "oui", "non", "si", "sim", "nao")
LONGEST_HEADER = 80
_CELLS_TRIED = 50


@dataclass(frozen=True)
class Meaning:
    """What a column holds."""

    role: str  # A key of `_ROLES`, or "order".
    at_pickup: bool  # Whether the column is about where the goods are collected.
    number: str  # The 2 of "Time window 2", or "".
    unit: str  # Of a time or a load. For a point, the axis that its header names first.


def is_known_header(header: object) -> bool:
    """Tell whether a header's words could name one of our columns."""
    return bool(_roles_of(header))


def meaning_of(header: object, cells: list[Any]) -> Meaning | None:
    """Return the first meaning of a header that its cells bear out, or None."""
    concepts = concepts_of(header)
    for role in _roles_of(header):
        if _bears_out(role, set(concepts), cells):
            is_place = role in ("lat", "lon", "point")
            at_pickup = "pickup" in concepts or (is_place and "from" in concepts)
            number = next(filter(str.isdigit, concepts), "")
            return Meaning(role, at_pickup, number, unit_of(header, role))
    return None


def unit_of(header: object, role: str) -> str:
    """Return the unit that a header names for a column in this role, or ""."""
    concepts = [{"x": "lon", "y": "lat"}.get(c, c) for c in concepts_of(header)]
    if role == "load":
        return next((unit for unit in (*LOAD_UNITS, *GOODS) if unit in concepts), "")
    units = ("lat", "lon") if role == "point" else SECONDS_IN
    return next((concept for concept in concepts if concept in units), "")


def _roles_of(header: object) -> list[str]:
    if not isinstance(header, str) or len(header) > LONGEST_HEADER:
        return []
    concepts = {concept for concept in concepts_of(header) if not concept.isdigit()}
    if header.strip().casefold() in ORDER_WORDS:
        return ["order"]
    if concepts == {"customer"}:
        return ["name"]
    if "stop" in concepts and concepts & {"time", *SECONDS_IN}:
        concepts.add("service")  # "Time at stop"
    if "id" in concepts and concepts & {"load", *GOODS} and not concepts & {"pallets", "parcels"}:
        return []  # "Number of parcels" is a load, but "Load number" is none.
    if "id" in concepts and concepts & {*GOODS} and concepts_of(header)[0] != "id":
        return []  # Nor is "Pallet number".
    concepts -= _ANYWHERE
    return [
        role
        for role, (needed, allowed) in _ROLES.items()
        if concepts & needed and concepts <= needed | allowed
    ]


def _bears_out(role: str, concepts: set[str], cells: list[Any]) -> bool:
    """Tell whether the cells suit a role. A few bad ones do, and are reported when parsed."""
    if role in ("earliest", "latest"):
        # A bare number under "To" may be anything, but under "Window end" it is a time.
        return most_are(_time_or_count if concepts & _TIMES else is_clock, cells)
    if role == "type":
        return all(stop_kind_of(cell) for cell in cells)
    if role in ("id", "order"):
        return len(set(map(text_of, cells)) - {""}) == len(cells)
    tests: dict[str, Callable[[Any], object]] = {
        "lat": lambda cell: degrees_of(cell, "lat"),
        "lon": lambda cell: degrees_of(cell, "lon"),
        "point": is_point,
        "windows": spans_of,
        "service": lambda cell: duration_of(cell, ".", 60),
        "load": number_of,
        "priority": lambda cell: priority_of(cell, "."),
        "skills": is_skill_list,
        "name": text_of,
    }
    return most_are(tests[role], cells)


def most_are(test: Callable[[Any], object], cells: list[Any]) -> bool:
    """Tell whether at least half of the first filled cells pass a test or a parser."""
    filled = [cell for cell in cells if text_of(cell)][:_CELLS_TRIED]
    return bool(filled) and 2 * sum(passes(test, cell) for cell in filled) >= len(filled)


def passes(test: Callable[[Any], object], cell: Any) -> bool:
    try:
        return test(cell) is not False
    except InputError:
        return False


def is_skill_list(cell: Any) -> bool:
    """Tell a list of skills from a sentence, and from the answer to "Requires signature"."""
    skills = words_of(cell)
    return all(len(own.split()) <= 4 and plain(own) not in _ANSWERS for own in skills)


def _time_or_count(cell: Any) -> object:
    return passes(number_of, cell) or clock_of(cell)


def is_clock(cell: Any) -> bool:
    """Tell whether a cell is plainly a time of day, as a bare number or a date is not."""
    if isinstance(cell, datetime.datetime):
        return cell.time() != datetime.time()
    if isinstance(cell, datetime.timedelta):
        return True
    is_marked = re.search(r"\d(:\d\d|h\d\d|\s*[ap]\.?m\b|\s*uhr)", text_of(cell), re.IGNORECASE)
    return bool(is_marked) and passes(clock_of, cell)
