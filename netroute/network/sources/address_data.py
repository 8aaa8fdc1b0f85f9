"""Reads what a map knows of addresses: houses, streets' names, named places and towns."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from netroute.network.osm import Member, OsmData, Tags, Way

Point = tuple[float, float]  # (lon, lat)

PLACE_KEYS = ("amenity", "shop", "tourism", "office", "craft", "leisure", "historic", "building")
ADDRESS_KEYS = ("addr:housenumber", "addr:interpolation", "place", *PLACE_KEYS)
RELATION_TYPES = ("associatedStreet", "street")
_NAME_KEYS = ("name", "alt_name", "official_name", "short_name", "loc_name", "int_name")
_TOWNS = ("city", "town", "village", "hamlet", "borough", "suburb", "quarter", "municipality")
_FOR_STANDING = ("primary", "secondary", "tertiary", "unclassified", "residential", "living_street")
_RESTRICTING = ("access", "motor_vehicle", "vehicle", "tunnel", "bridge")
_STEPS = {"odd": 2, "even": 2, "all": 1}
_MOST_ON_A_LINE = 500


class House(NamedTuple):
    street: str
    number: str
    postcode: str
    town: str
    point: Point
    is_interpolated: bool = False
    is_shop: bool = False  # Its point is then that of a tenant, and may be far from the door.


class Street(NamedTuple):
    names: list[str]
    line: list[Point]
    can_stand: bool  # Whether it is an ordinary street, open to all at any time.


class Place(NamedTuple):
    names: list[str]
    kind: str  # The tag `place` of a town, and else empty.
    point: Point | None  # None for a town of which only the boundary is known.


@dataclass
class AddressData:
    houses: list[House] = field(default_factory=list)
    streets: list[Street] = field(default_factory=list)
    places: list[Place] = field(default_factory=list)


@dataclass
class AddressSource(OsmData):
    """The OSM objects that `address_data` reads. A relation has its tags and its members."""

    groups: list[tuple[Tags, list[Member]]] = field(default_factory=list)


def is_wanted(tags: Tags) -> bool:
    """Tell whether a node, a way or a relation bears on addresses."""
    if "addr:housenumber" in tags or "addr:interpolation" in tags:
        return True
    is_named = "name" in tags and any(
        key in tags for key in ("highway", "place", "boundary", *PLACE_KEYS)
    )
    return is_named or tags.get("type") in RELATION_TYPES


def names_in(tags: Tags) -> list[str]:
    """List a name in all its forms and languages, the main one first."""
    keys = sorted(
        (key for key in tags if key.partition(":")[0] in _NAME_KEYS and "etymology" not in key),
        key=lambda key: key != "name",
    )
    return list(dict.fromkeys(name.strip() for key in keys for name in tags[key].split(";")))


def address_data(source: AddressSource) -> AddressData:
    data, ways = AddressData(), {way.id: way for way in source.ways}
    streets = dict(_streets_of_members(source, ways))
    for kind, number, tags, point in _located(source, ways):
        if "addr:housenumber" in tags and point:
            data.houses.append(_house(tags, streets.get((kind, number), ""), point))
        is_town = tags.get("place") in _TOWNS or tags.get("boundary") == "administrative"
        if (is_town and tags.get("admin_level") not in ("2", "3")) or (
            point and "highway" not in tags and not is_town
        ):
            data.places += [
                Place(names, tags.get("place", "town") * is_town, point)
                for names in [names_in(tags)]
                if names
            ]
    for way in source.ways:
        if "name" in way.tags and ("highway" in way.tags or way.tags.get("place") == "square"):
            limits = (key for key in way.tags if key.partition(":")[0] in _RESTRICTING)
            can_stand = way.tags.get("highway") in _FOR_STANDING and not any(limits)
            data.streets += [
                Street(names_in(way.tags), line, can_stand)
                for line in source.mapped_lines(way.nodes)
            ]
        data.houses += _interpolated(source, way)
    data.houses = [house for house in data.houses if house.street]
    return data


def _located(
    source: AddressSource, ways: dict[int, Way]
) -> Iterator[tuple[str, int, Tags, Point | None]]:
    """Yield each object with its middle."""

    def middle(nodes: Iterable[int]) -> Point | None:
        points = [source.positions[node] for node in set(nodes) if node in source.positions]
        lon, lat = zip(*points, strict=True) if points else ((), ())
        return (sum(lon) / len(lon), sum(lat) / len(lat)) if points else None

    yield from (
        ("n", node, tags, source.positions.get(node)) for node, tags in source.node_tags.items()
    )
    yield from (
        ("w", way.id, way.tags, middle(way.nodes))
        for way in source.ways
        if "highway" not in way.tags
    )
    for tags, members in source.groups:
        if tags.get("type") not in RELATION_TYPES:
            outline = (ways[own.ref] for own in members if own.kind == "w" and own.ref in ways)
            is_area = tags.get("type") == "multipolygon" and "boundary" not in tags
            yield (
                "r",
                0,
                tags,
                middle(node for way in outline for node in way.nodes) if is_area else None,
            )


def _streets_of_members(
    source: AddressSource, ways: dict[int, Way]
) -> Iterator[tuple[tuple[str, int], str]]:
    for tags, members in source.groups:
        if tags.get("type") in RELATION_TYPES:
            own = (
                ways[m.ref].tags.get("name")
                for m in members
                if m.role == "street" and m.ref in ways
            )
            name = tags.get("name") or next(filter(None, own), "")
            yield from (((member.kind, member.ref), name) for member in members)


def _house(tags: Tags, street: str, point: Point) -> House:
    return House(
        tags.get("addr:street") or tags.get("addr:place") or street,
        tags["addr:housenumber"],
        tags.get("addr:postcode", ""),
        tags.get("addr:city", ""),
        point,
        is_shop="building" not in tags and any(key in tags for key in PLACE_KEYS),
    )


def _interpolated(source: AddressSource, way: Way) -> Iterator[House]:
    """Yield the numbers that a line of interpolation has between its numbered nodes."""
    rule = way.tags.get("addr:interpolation", "")
    if not (step := _STEPS.get(rule, rule.isdecimal() and int(rule))) or not all(
        map(source.positions.get, way.nodes)
    ):
        return
    numbers = (source.node_tags.get(node, {}).get("addr:housenumber", "") for node in way.nodes)
    for (first, low), (last, high) in pairwise(
        (k, int(own)) for k, own in enumerate(numbers) if own.isdecimal()
    ):
        line = np.array([source.positions[node] for node in way.nodes[first : last + 1]])
        along = np.append(0, np.hypot(*np.diff(line, axis=0).T).cumsum())
        tags = {**way.tags, **source.node_tags[way.nodes[first]]}
        for number in range(low, high, step if low < high else -step)[1:_MOST_ON_A_LINE]:
            lon, lat = (
                np.interp((number - low) / (high - low) * along[-1], along, axis) for axis in line.T
            )
            house = _house(tags, "", (float(lon), float(lat)))
            yield house._replace(number=str(number), is_interpolated=True)
