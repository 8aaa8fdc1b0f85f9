"""Downloads roads, turn restrictions and scenery."""

from collections.abc import Iterable

import numpy as np
import shapely

from netroute.common.cache import cache_folder, digest
from netroute.common.errors import DownloadError, InputError, warn
from netroute.common.geo import plane_scale
from netroute.network.landscape.obstacles import LINES, SHORES
from netroute.network.landscape.scenery import AREA_TAGS, LINE_TAGS, area_kind, scenery_kind
from netroute.network.osm import FERRY_ROUTES, Feature, Member, OsmData, Way
from netroute.network.rules.tags import CLASS_ALIASES, ROAD_CLASSES
from netroute.network.sources.address_data import PLACE_KEYS, AddressSource, is_wanted
from netroute.network.sources.areas import hull_with_margin, square_km
from netroute.network.sources.services import Elements, fetch_elements, fetch_outline, overpass_url

MAX_AREA_KM2 = 10_000
_MOST_QUERY_KM2 = 2500  # A larger area is split, as osmnx does.


def area_of_place(name: str) -> shapely.Polygon:
    """Geocode a town, and return the area to download for it."""
    return checked_size(hull_with_margin(np.array(fetch_outline(name))), f"The place {name!r}")


def checked_size(area: shapely.Polygon, what: str) -> shapely.Polygon:
    """Return an area, unless it is too large to download."""
    if square_km(area) > MAX_AREA_KM2:
        raise InputError(
            f"{what} covers {square_km(area):,.0f} km², and downloads are limited to "
            f"{MAX_AREA_KM2:,} km². Choose a smaller area, or give a map file with --network."
        )
    return area


def queries_for(area: shapely.Polygon) -> tuple[str, str]:
    """Write the Overpass statements for ways and turn restrictions. No user text enters them."""
    roads = f"({'|'.join([*ROAD_CLASSES, *CLASS_ALIASES])})(_link)?"
    others = (("route", FERRY_ROUTES), *LINES.items(), *SHORES.items())
    kinds = [("highway", roads), *((key, "|".join(values)) for key, values in others)]
    routes = _statements("rel", [("route", "|".join(FERRY_ROUTES))], area)
    return (
        f"(({_statements('way', kinds, area)}{routes});>;);",
        f'relation["type"~"^restriction"]{_within(area)};',
    )


def scenery_query(area: shapely.Polygon) -> str:
    """Write the Overpass statements for the scenery, with its ways and nodes."""
    areas, lines = (
        [(key, "|".join(values)) for keys in table.values() for key, values in keys.items()]
        for table in (AREA_TAGS, LINE_TAGS)
    )
    found = _statements("way", areas + lines, area) + _statements("rel", areas, area)
    return f"(({found});>;);"


def _statements(element: str, kinds: list[tuple[str, str]], area: shapely.Polygon) -> str:
    """Write a statement for each key and the pattern of its values."""
    return "".join(f'{element}["{key}"~"^({values})$"]{_within(area)};' for key, values in kinds)


def _within(area: shapely.Polygon) -> str:
    outline = " ".join(f"{lat:.5f} {lon:.5f}" for lon, lat in area.exterior.coords[:-1])
    return f'(poly:"{outline}")'


def area_key(area: shapely.Polygon) -> str:
    """Return the cache key for this area on the configured Overpass server."""
    return digest(overpass_url(), *queries_for(area))


def download(area: shapely.Polygon) -> OsmData:
    """Download the roads, the turn restrictions and the scenery in an area."""
    roads, restrictions = zip(*map(queries_for, _tiles_of(area)), strict=True)
    data = OsmData()
    for item in _fetch_distinct([*roads, *restrictions]):
        if item["type"] == "way":
            data.ways.append(Way(item["id"], item["nodes"], item.get("tags", {})))
        elif item["type"] == "node":
            data.positions[item["id"]] = (item["lon"], item["lat"])
            if "tags" in item:
                data.node_tags[item["id"]] = item["tags"]
        elif item["type"] == "relation":
            members = (Member(m["type"][0], m["ref"], m["role"]) for m in item["members"])
            data.add_relation(item.get("tags", {}), members)
    try:
        _add_scenery(data, _fetch_distinct(map(scenery_query, _tiles_of(area))))
    except DownloadError:
        # The roads are cached as they are, so that later runs do not wait for the server again.
        warn(
            "The roads came, but not the water, parks and railways. The map goes without them. "
            f"To ask for them again, delete the folder {cache_folder('networks')}."
        )
    return data


def address_query(area: shapely.Polygon) -> str:
    """Write the Overpass statements for addresses, named streets and places, and towns."""
    named = (f'["name"]["{key}"]' for key in ("highway", "place", *PLACE_KEYS))
    filters = (
        '["addr:housenumber"]',
        '["addr:interpolation"]',
        '["type"="associatedStreet"]',
        *named,
    )
    return f"(({''.join(f'nwr{own}{_within(area)};' for own in filters)});>;);"


def download_addresses(area: shapely.Polygon) -> AddressSource:
    source = AddressSource()
    for item in _fetch_distinct(map(address_query, _tiles_of(area))):
        tags = item.get("tags", {})
        if item["type"] == "way":
            source.ways.append(Way(item["id"], item["nodes"], tags))
        elif item["type"] == "node":
            source.positions[item["id"]] = (item["lon"], item["lat"])
            source.node_tags |= {item["id"]: tags} if is_wanted(tags) else {}
        elif item["type"] == "relation":
            source.groups.append(
                (tags, [Member(m["type"][0], m["ref"], m["role"]) for m in item["members"]])
            )
    return source


def _add_scenery(data: OsmData, elements: Elements) -> None:
    """Add the reply to `scenery_query` to `data`. The roads' nodes keep their positions."""
    nodes = {item["id"]: item["nodes"] for item in elements if item["type"] == "way"}
    for item in elements:
        if item["type"] == "node":
            data.positions.setdefault(item["id"], (item["lon"], item["lat"]))
        elif item["type"] == "way" and (kind := scenery_kind(item.get("tags", {}))):
            data.scenery.append(Feature(kind, [item["nodes"]]))
        elif item["type"] == "relation" and (kind := area_kind(item.get("tags", {}))):
            ways = (member["ref"] for member in item["members"] if member["type"] == "way")
            data.scenery.append(Feature(kind, [nodes[way] for way in ways if way in nodes]))


def _tiles_of(area: shapely.Polygon) -> list[shapely.Polygon]:
    """Halve a convex area across its longer side, until each part suits one query."""
    west, south, east, north = area.bounds
    scale = plane_scale(shapely.get_coordinates(area))
    if square_km(area) <= _MOST_QUERY_KM2:
        return [area]
    if (east - west) * scale[0] > (north - south) * scale[1]:
        half = shapely.box(west, south, (west + east) / 2, north)
    else:
        half = shapely.box(west, south, east, (south + north) / 2)
    return _tiles_of(area.intersection(half)) + _tiles_of(area.difference(half))


def _fetch_distinct(queries: Iterable[str]) -> Elements:
    """Return what the queries find. An element on the border of two tiles counts once."""
    found = (item for query in queries for item in fetch_elements(query))
    return list({(item["type"], item["id"]): item for item in found}.values())
