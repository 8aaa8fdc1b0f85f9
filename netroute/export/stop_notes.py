"""What a driver needs to know of each stop: where it is, whom to call, and the user's notes."""

from typing import Any

import pandas as pd

from netroute.inputs.address_columns import (
    MATCH,
    MATCHED,
    address_columns,
    address_of,
    is_vague,
    part_of,
)
from netroute.inputs.cells import text_of
from netroute.inputs.order_sheets.meaning import is_known_header
from netroute.inputs.stops import other_columns, positions_of, unit_columns
from netroute.network.snapping import snap_anywhere
from netroute.planning.records import PlanRecord

_SHOWN = (
    "id",
    "name",
    "earliest",
    "latest",
    "windows",
    "demand",
    "pickup",
    "service",
    "skills",
    "lat",
    "lon",
)


class StopNotes:
    """The texts for a plan's stops, each of which is given as its row."""

    def __init__(self, plan: PlanRecord) -> None:
        stops, others = plan.stops, other_columns(plan.stops)
        self._columns = address_columns(others)
        used = {MATCH, MATCHED} if MATCHED in stops else set()
        used |= {header for headers in self._columns.values() for header in headers}
        self._notes = [name for name in others if name not in used and not _is_repeat(stops, name)]
        self._streets: dict[str, str] = {}
        if plan.network and len(placed := stops.dropna(subset="lat")):
            roads = plan.network.roads
            edges = snap_anywhere(roads, positions_of(placed)).edge
            names = (roads.names[roads.edges.name[edge]] if edge >= 0 else "" for edge in edges)
            self._streets = dict(zip(placed["id"], names, strict=True))

    def address(self, stop: dict[str, Any]) -> str:
        return address_of(stop, self._columns)

    def location(self, stop: dict[str, Any]) -> str:
        """Return the address, or else the nearest street's name and the position."""
        position = "" if pd.isna(stop["lat"]) else f"{stop['lat']:.5f}, {stop['lon']:.5f}"
        if is_vague(stop):
            return f"{self.address(stop)} (only its street is on the map)"
        return self.address(stop) or " · ".join(
            filter(None, [self._streets.get(stop["id"]), position])
        )

    def phone(self, stop: dict[str, Any]) -> str:
        return part_of(stop, self._columns, "phone")

    def notes(self, stop: dict[str, Any]) -> list[tuple[str, str]]:
        """Return the header and the text of each further cell that is filled."""
        return [(str(name), text) for name in self._notes if (text := text_of(stop[name]))]


def _is_repeat(stops: pd.DataFrame, column: str) -> bool:
    """Tell whether a user's column, such as "Weight kg", only repeats one of ours."""
    is_filled = stops[column].map(text_of) != ""
    texts, own = stops[column][is_filled].map(_plain_text), stops[is_filled]
    shown = [own[name].map(_plain_text) for name in own.filter([*_SHOWN, *unit_columns(stops)])]
    loads = (
        name for name in own.filter(["demand", *unit_columns(stops)]) if name.startswith("demand")
    )
    shown += [
        (own[name] + own.get(name.replace("demand", "pickup"), 0)).map(_plain_text)
        for name in loads
    ]
    tells_type = "depot" in set(texts.str.casefold())
    return tells_type or (is_known_header(column) and any((one == texts).all() for one in shown))


def _plain_text(cell: Any) -> str:
    """Write a cell so that 8:00 equals 08:00:00, and 1,5 equals 1.5."""
    text = text_of(cell).replace(",", ".").removeprefix("0")
    return text.removesuffix(":00") if text.count(":") == 2 else text
