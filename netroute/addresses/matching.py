"""Decides where a typed address is. When in doubt, it says so and gives no position."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from netroute.addresses.house_numbers import value_of
from netroute.addresses.index import AddressIndex
from netroute.addresses.parsing import Reading, Typed, read_address
from netroute.addresses.spelling import key_of
from netroute.addresses.streets import Road
from netroute.addresses.towns import CONTRADICTS
from netroute.common.arrays import Floats
from netroute.network.sources.address_data import House

GIVEN, HOUSE, INTERPOLATED, STREET, AMBIGUOUS, NONE = MATCHES = (
    "given", "house", "interpolated", "street", "ambiguous", "none",
)  # fmt: skip
_ONE_SITE_M = 250.0  # The points of one number or one name lie within this of each other.
_MOST_CANDIDATES = 4
_SAMPLES = 5  # So many points of a street are held against the town.


class Match(NamedTuple):
    """Points are (lon, lat)."""

    kind: str  # One of `MATCHES`.
    address: str = ""  # As the map has it, or the candidates.
    point: Floats | None = None
    kerb: Floats | None = None  # Where to stand in the address's own street.
    doubt_m: float = 0.0  # For a street, its length.


def match_address(index: AddressIndex, typed: Typed) -> Match:
    reading = read_address(index, typed)
    roads = [road for key in sorted(reading.streets) for road in index.roads(key)]
    found = _match_street(index, reading, roads) if roads else Match(NONE)
    if found.kind in (STREET, NONE) and (not reading.numbers or found.kind == STREET):
        found = _match_place(index, reading, roads if found.kind == STREET else []) or found
    if found.kind == NONE and not roads and reading.parts:
        name = [word for word in reading.parts[0] if not word[0].isdigit()]
        return Match(NONE, "; ".join(index.similar(name)))
    point, kerb = (None if own is None else own / index.scale for own in found[2:4])
    return found._replace(point=point, kerb=kerb)


def _match_street(index: AddressIndex, reading: Reading, roads: list[Road]) -> Match:
    """Choose among the streets of a name by town and postcode, which outrank the number."""
    fits = [_fit_of(index, reading, road) for road in roads]
    best = [road for road, fit in zip(roads, fits, strict=True) if fit == max(fits)]
    if max(fits) == CONTRADICTS:
        return Match(NONE, _list(_label(road) for road in roads))
    # A lone house far from its street's line is more likely a slip in the map than another street.
    real = [road for road in best if not road.lines.is_empty or len(road.houses) > 2] or best
    if len(real) > 1:
        return Match(AMBIGUOUS, _list(_label(road) for road in real))
    road = real[0]
    found = _match_number(index, reading, road)
    if found and found.point is not None:
        return found._replace(kerb=road.kerb_for(found.point))
    return found or Match(STREET, _label(road), road.middle(), doubt_m=road.length_m)


def _fit_of(index: AddressIndex, reading: Reading, road: Road) -> int:
    if not any(reading.locality):
        return 0
    if reading.locality not in road.fits:
        houses = {(own.postcode, own.town): k for k, own in enumerate(road.houses)}.values()
        spots: list[tuple[Floats, House | None]] = [
            (road.points[k], road.houses[k]) for k in houses
        ]
        if len(road.houses) < _SAMPLES or not all(own.postcode and own.town for own in road.houses):
            spots += [(point, None) for point in road.outline[:: 1 + len(road.outline) // _SAMPLES]]
        road.fits[reading.locality] = max(
            index.towns.fit(reading.locality, *spot) for spot in spots
        )
    return road.fits[reading.locality]


def _match_number(index: AddressIndex, reading: Reading, road: Road) -> Match | None:
    def fit(k: int) -> int:
        return index.towns.fit(reading.locality, road.points[k], road.houses[k])

    plain = [str(value_of(number)) for number in reading.numbers if number.isalnum()]
    for number in (*reading.numbers, *plain, *(f"{own}*" for own in plain)):
        fits = {k: fit(k) for k in road.by_number.get(number, [])[:20]}
        if (best := max(fits.values(), default=CONTRADICTS)) > CONTRADICTS:
            return _match_houses(road, [k for k in fits if fits[k] == best])
    if not plain:
        return None
    point = road.interpolate(int(plain[0]), lambda k: fit(k) > CONTRADICTS)
    return None if point is None else Match(INTERPOLATED, f"{road.name} {plain[0]}", point)


def _match_houses(road: Road, found: list[int]) -> Match:
    """Take the middle one of the points that have a number, if most of them lie together."""
    doors = [
        k for k in found if not road.houses[k].is_shop and not road.houses[k].is_interpolated
    ] or found
    points = road.points[doors]
    gaps = np.hypot(*(points[:, None] - points).T)
    middle = int(gaps.sum(axis=0).argmin())
    if np.mean(gaps[middle] <= _ONE_SITE_M) < 0.75:
        return Match(AMBIGUOUS, _list(_label(road, road.houses[k]) for k in doors))
    house = road.houses[doors[middle]]
    return Match(
        INTERPOLATED if house.is_interpolated else HOUSE, _label(road, house), points[middle]
    )


def _match_place(index: AddressIndex, reading: Reading, roads: list[Road]) -> Match | None:
    """Match a part of the address that names a place. Beside a street, the place must be on it."""
    for words in reading.parts if roads else reading.parts[:1]:
        places = [
            (name, point)
            for name, point in index.places.get(key_of(words), [])
            if index.towns.fit(reading.locality, point) > CONTRADICTS
            and all(
                not index.exactly(words)
                and np.hypot(*(road.outline - point).T).min() < _ONE_SITE_M / 2
                for road in roads[:1]
            )
        ]
        if places and np.ptp([point for _, point in places], axis=0).max() > _ONE_SITE_M:
            return None if roads else Match(AMBIGUOUS, f"{len(places)} places named {places[0][0]}")
        if places:
            return Match(HOUSE, *places[0])
    return None


def _label(road: Road, house: House | None = None) -> str:
    where = house or next((own for own in road.houses if own.town or own.postcode), None)
    locality = f"{where.postcode} {where.town}".strip() if where else ""
    return ", ".join(
        filter(None, [f"{road.name} {house.number}" if house else road.name, locality])
    )


def _list(labels: Iterable[str]) -> str:
    return "; ".join(list(dict.fromkeys(labels))[:_MOST_CANDIDATES])
