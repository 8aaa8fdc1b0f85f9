"""One street on the ground: its lines, its houses, and the numbers between them."""

from collections import defaultdict
from collections.abc import Callable
from functools import cached_property

import numpy as np
import shapely
from scipy.cluster.hierarchy import fclusterdata

from netroute.addresses.house_numbers import numbers_in, value_of
from netroute.addresses.spelling import fold
from netroute.common.arrays import Floats
from netroute.network.sources.address_data import House, Street

_GAP_M = 900.0  # Pieces of one name that lie farther apart are different streets.
_CELL_M = 200.0
_OFF_STREET_M = 120.0  # A house that lies farther from its street anchors no interpolation.
_LONGEST_SPAN_M = 400.0  # Between two anchors of one side,
_LONGEST_MIXED_SPAN_M = 150.0  # and between any two.
_LEAST_M_PER_NUMBER = 3.5
_MOST_BEND_M = 60.0
_MOST_SETBACK_M = 25.0
_MOST_WALK_M = 60.0
_KERB_M = 3.0


class Road:
    """The lines and houses of one name that lie together. Points are in metres."""

    def __init__(
        self, name: str, streets: list[Street], houses: list[House], scale: Floats
    ) -> None:
        self.name, self.houses = name, houses
        self.points = np.reshape([house.point for house in houses], (-1, 2)) * scale
        lines = [shapely.LineString(street.line * scale) for street in streets]
        self.lines = shapely.MultiLineString(lines)
        self._kerbs = shapely.MultiLineString(
            [line for line, own in zip(lines, streets, strict=True) if own.can_stand]
        )
        self.fits: dict[tuple[str, str], int] = {}  # How well it fits each town and postcode asked.
        self.outline = np.vstack([self.points, shapely.get_coordinates(self.lines)])

    @cached_property
    def by_number(self) -> dict[str, list[int]]:
        """The houses of each number. Those of 12a and 12b are also under "12*"."""
        found = defaultdict(list)
        for k, house in enumerate(self.houses):
            for number in numbers_in(fold(house.number)):
                found[number].append(k)
                found[f"{value_of(number)}*"] += [k] * number.isalnum()
        return dict(found)

    @property
    def length_m(self) -> float:
        return float(np.hypot(*np.ptp(self.outline, axis=0)))

    def middle(self) -> Floats:
        centre = self.outline.mean(axis=0)
        if self.lines.is_empty:
            return np.asarray(self.points[np.hypot(*(self.points - centre).T).argmin()])
        return _nearest_on(self.lines, centre)

    def kerb_for(self, point: Floats) -> Floats | None:
        """Return where to stand in this street, on the side of a point. None if that is far."""
        if self._kerbs.is_empty:
            return None
        foot = _nearest_on(self._kerbs, point)
        metres = float(np.hypot(*(point - foot)))
        return (
            foot + (point - foot) * _KERB_M / max(metres, _KERB_M)
            if metres <= _MOST_WALK_M
            else None
        )

    def interpolate(self, number: int, is_allowed: Callable[[int], bool]) -> Floats | None:
        """Place a number between those of allowed houses, or return None if that is unsafe."""
        anchors = {n: point for n, (_, point) in self._anchors.items()}
        own_side = {n: point for n, point in anchors.items() if n % 2 == number % 2}
        for known, longest in ((own_side, _LONGEST_SPAN_M), (anchors, _LONGEST_MIXED_SPAN_M)):
            low = max((n for n in known if n < number), default=None)
            high = min((n for n in known if n > number), default=None)
            if low is None or high is None or np.hypot(*(known[high] - known[low])) > longest:
                continue
            if np.hypot(*(known[high] - known[low])) < _LEAST_M_PER_NUMBER * (high - low - 2):
                continue  # So many houses would not fit in a row, as on allotments.
            if not all(is_allowed(self._anchors[n][0]) for n in (low, high)):
                continue
            if known is own_side or self._sides_agree(number, own_side, known[low]):
                return self._between(number, (low, high), known)
        return None

    def _sides_agree(self, number: int, own_side: dict[int, Floats], near: Floats) -> bool:
        """Tell whether a known number of the own side bears out what the other side suggests."""
        closest = min(own_side, key=lambda n: abs(n - number), default=None)
        return (
            closest is not None
            and abs(closest - number) <= 10
            and np.hypot(*(own_side[closest] - near)) <= _LONGEST_MIXED_SPAN_M
        )

    def _between(
        self, number: int, ends: tuple[int, int], known: dict[int, Floats]
    ) -> Floats | None:
        share = (number - ends[0]) / (ends[1] - ends[0])
        chord = known[ends[0]] + share * (known[ends[1]] - known[ends[0]])
        if self.lines.is_empty:
            return np.asarray(chord)
        # Each anchor's offset from the street tells the side, whichever way its pieces are drawn.
        offsets = [
            (known[n] - _nearest_on(self.lines, known[n])) * (1 if n % 2 == number % 2 else -1)
            for n in ends
        ]
        offset, foot = (1 - share) * offsets[0] + share * offsets[1], _nearest_on(self.lines, chord)
        if np.hypot(*(chord - foot)) > _MOST_BEND_M + np.hypot(*offset):
            return None
        return np.asarray(foot + offset * min(1, _MOST_SETBACK_M / max(np.hypot(*offset), 1e-9)))

    @cached_property
    def _anchors(self) -> dict[int, tuple[int, Floats]]:
        """By number, a house and the point that may anchor an interpolation."""
        anchors = {
            value_of(number): (houses[0], np.median(self.points[houses], axis=0))
            for number, houses in self.by_number.items()
            if number.endswith("*")
            and houses
            and np.ptp(self.points[houses], axis=0).max() < _LONGEST_SPAN_M
        }
        for number, (_, point) in list(anchors.items()):
            if self.lines.distance(shapely.Point(point)) > _OFF_STREET_M:
                del anchors[number]
        for parity in (0, 1):
            side = sorted(number for number in anchors if number % 2 == parity)
            points = [anchors[number][1] for number in side]
            for number, before, point, after in zip(
                side[1:], points, points[1:], points[2:], strict=False
            ):
                detour = np.hypot(*(point - before)) + np.hypot(*(after - point))
                if (
                    detour > 2 * np.hypot(*(after - before)) + _LONGEST_MIXED_SPAN_M
                    and min(np.hypot(*(point - own)) for own in (before, after)) > _MOST_WALK_M * 2
                ):
                    del anchors[number]
        return anchors


def _nearest_on(lines: shapely.Geometry, point: Floats) -> Floats:
    return np.asarray(
        shapely.get_coordinates(shapely.shortest_line(lines, shapely.Point(point)))[0]
    )


def roads_of(name: str, streets: list[Street], houses: list[House], scale: Floats) -> list[Road]:
    """Group the lines and houses of one name into the streets that they are on the ground."""
    lines = [shapely.LineString(street.line * scale).segmentize(_CELL_M) for street in streets]
    parts = [*map(shapely.get_coordinates, lines), *([house.point * scale] for house in houses)]
    cells, cell_of = np.unique(np.vstack(parts) // _CELL_M, axis=0, return_inverse=True)
    groups = fclusterdata(cells, _GAP_M / _CELL_M, "distance") if len(cells) > 1 else np.ones(1)
    group_of = groups[cell_of.ravel()[np.cumsum([0, *map(len, parts[:-1])])]]
    return [
        Road(
            name,
            [own for own, k in zip(streets, group_of, strict=False) if k == group],
            [own for own, k in zip(houses, group_of[len(streets) :], strict=True) if k == group],
            scale,
        )
        for group in np.unique(group_of)
    ]
