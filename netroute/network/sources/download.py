"""Downloads roads, turn restrictions and scenery through osmnx.

osmnx retries a busy server for ever, and accepts a timed-out reply as a map. So a response hook
raises on HTTP errors before osmnx can retry, and only replies checked here are cached.
"""

import gzip
import json
import math
import os
import time
from collections import OrderedDict
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from email.utils import parsedate_to_datetime
from importlib.metadata import version
from typing import Any, TypeVar

import numpy as np
import osmnx
import requests
import shapely
from osmnx import _overpass
from osmnx._errors import InsufficientResponseError

from netroute.common.arrays import Floats
from netroute.common.cache import cache_folder, digest
from netroute.common.errors import DownloadError, InputError, warn
from netroute.common.files import atomic
from netroute.common.geo import great_circle, plane_scale
from netroute.common.progress import announce
from netroute.network.landscape.obstacles import LINES, SHORES
from netroute.network.landscape.scenery import AREA_TAGS, LINE_TAGS, area_kind, scenery_kind
from netroute.network.osm import Feature, Member, OsmData, Way
from netroute.network.rules.ferries import FERRY_ROUTES
from netroute.network.rules.tags import CLASS_ALIASES, ROAD_CLASSES

MAX_AREA_KM2 = 10_000
RETRY_PAUSES_S = (2.0, 10.0, 30.0)  # The wait before each further attempt.
BUSY_PAUSE_S = 30.0  # The least wait after a busy server's answer, as Overpass's operators require.

# The margin around a downloaded area: the best path between two stops may leave their hull.
_MARGIN_M = 2000.0
_FARTHEST_STOP_M = 150_000.0  # A stop this far from the middle one is taken to be mistyped.
_LONGEST_PAUSE_S = 600.0  # A server that asks for more is not waited for.
_MOST_QUERY_KM2 = 2500  # A larger area is split, as osmnx does.
_REPLY_MARGIN_S = 60  # The client waits this much longer than the server may work on a query.
_BUSY = {429, 500, 502, 503, 504}  # The HTTP statuses that are worth retrying.
_OFFLINE_HINT = "Try again later, or give a map file with --network."

Result = TypeVar("Result")
Elements = list[dict[str, Any]]


def area_of_place(name: str) -> shapely.Polygon:
    """Geocode a town, and return the area to download for it."""
    outline = _fetch_cached(f"{_osmnx_overrides()['nominatim_url']} {name}", lambda: _geocode(name))
    return _hull_with_margin(np.array(outline), f"The place {name!r}")


def area_around(positions: Floats) -> shapely.Polygon:
    """Return the area to download around (lon, lat) positions, leaving out far outliers."""
    middle = positions[great_circle(positions, np.median(positions, axis=0)).argmin()]
    near = great_circle(positions, middle) <= _FARTHEST_STOP_M
    if not near.all():
        warn(
            f"The download leaves out {np.sum(~near)} of the stops, which lie over "
            f"{_FARTHEST_STOP_M / 1000:.0f} km from the rest."
        )
    return _hull_with_margin(positions[near], "The area around the stops")


def _hull_with_margin(positions: Floats, what: str) -> shapely.Polygon:
    """Return the positions' convex hull plus the margin. Refuses an area that is too large."""
    scale = plane_scale(positions)
    hull = shapely.multipoints(positions * scale).convex_hull
    area = hull.buffer(_MARGIN_M, quad_segs=4).simplify(_MARGIN_M / 10)
    if area.area > MAX_AREA_KM2 * 1e6:
        raise InputError(
            f"{what} covers {area.area / 1e6:,.0f} km², and downloads are limited to "
            f"{MAX_AREA_KM2:,} km². Choose a smaller area, or give a map file with --network."
        )
    return shapely.transform(area, lambda points: points / scale)


def queries_for(area: shapely.Polygon) -> tuple[str, str]:
    """Write the Overpass queries for ways and for turn restrictions. No user text enters them."""
    roads = f"({'|'.join([*ROAD_CLASSES, *CLASS_ALIASES])})(_link)?"
    others = (("route", FERRY_ROUTES), *LINES.items(), *SHORES.items())
    kinds = [("highway", roads), *((key, "|".join(values)) for key, values in others)]
    return (
        _query(f"(({_statements('way', kinds, area)});>;);"),
        _query(f'relation["type"~"^restriction"]{_within(area)};'),
    )


def scenery_query(area: shapely.Polygon) -> str:
    """Write the Overpass query for the scenery, with the ways and nodes that it consists of."""
    areas, lines = (
        [(key, "|".join(values)) for keys in table.values() for key, values in keys.items()]
        for table in (AREA_TAGS, LINE_TAGS)
    )
    found = _statements("way", areas + lines, area) + _statements("rel", areas, area)
    return _query(f"(({found});>;);")


def _statements(element: str, kinds: list[tuple[str, str]], area: shapely.Polygon) -> str:
    """Write a statement for each key and the pattern of its values."""
    return "".join(f'{element}["{key}"~"^({values})$"]{_within(area)};' for key, values in kinds)


def _within(area: shapely.Polygon) -> str:
    outline = " ".join(f"{lat:.5f} {lon:.5f}" for lon, lat in area.exterior.coords[:-1])
    return f'(poly:"{outline}")'


def _query(statements: str) -> str:
    return f"[out:json][timeout:{osmnx.settings.requests_timeout:.0f}];{statements}out;"


def area_key(area: shapely.Polygon) -> str:
    """Return the cache key for this area on the configured Overpass server."""
    return digest(_osmnx_overrides()["overpass_url"], *queries_for(area))


def download(area: shapely.Polygon) -> OsmData:
    """Download the roads, the turn restrictions and the scenery in an area."""
    roads, restrictions = zip(*map(queries_for, _tiles_of(area)), strict=True)
    data = OsmData()
    for item in _fetch_distinct(roads):
        if item["type"] == "way":
            data.ways.append(Way(item["id"], item["nodes"], item.get("tags", {})))
        elif item["type"] == "node":
            data.positions[item["id"]] = (item["lon"], item["lat"])
            if "tags" in item:
                data.node_tags[item["id"]] = item["tags"]
    for item in _fetch_distinct(restrictions):
        if item["type"] == "relation":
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
    if area.area * scale.prod() <= _MOST_QUERY_KM2 * 1e6:
        return [area]
    if (east - west) * scale[0] > (north - south) * scale[1]:
        half = shapely.box(west, south, (west + east) / 2, north)
    else:
        half = shapely.box(west, south, east, (south + north) / 2)
    return _tiles_of(area.intersection(half)) + _tiles_of(area.difference(half))


def _fetch_distinct(queries: Iterable[str]) -> Elements:
    """Return what the queries find. An element on the border of two tiles counts once."""
    found = (item for query in queries for item in _fetch_elements(query))
    return list({(item["type"], item["id"]): item for item in found}.values())


def _fetch_elements(query: str) -> Elements:
    """Return the OSM elements that an Overpass query finds, from the cache if possible."""

    def fetch() -> Elements:
        try:
            reply = _request_with_retries(
                lambda: _overpass._overpass_request(OrderedDict(data=query))
            )
        except InsufficientResponseError as error:
            raise DownloadError(f"Overpass sent a broken reply. {_OFFLINE_HINT}") from error
        return _check_complete(reply)

    return _fetch_cached(f"{_osmnx_overrides()['overpass_url']} {query}", fetch)


def _check_complete(reply: dict[str, Any]) -> Elements:
    """Return a reply's elements, or raise if the reply is partial.

    Overpass answers 200 even when it gave up midway, and says so only in a remark.
    """
    elements: Elements = reply.get("elements", [])
    nodes = {item["id"] for item in elements if item["type"] == "node"}
    gaps = any(not nodes.issuperset(item["nodes"]) for item in elements if item["type"] == "way")
    if "remark" in reply or "elements" not in reply or gaps:
        cause = reply.get("remark", "parts of it are missing")
        raise DownloadError(f"Overpass sent only a partial map ({cause}). {_OFFLINE_HINT}")
    return elements


def _geocode(name: str) -> list[list[float]]:
    """Ask Nominatim for a town, and return the (lon, lat) corners of its convex hull."""
    try:
        place = _request_with_retries(lambda: osmnx.geocode_to_gdf(name))
    except (InsufficientResponseError, TypeError) as error:
        if error.__cause__ is not None and not isinstance(error, TypeError):
            raise DownloadError(f"Nominatim sent a broken reply. {_OFFLINE_HINT}") from error
        raise InputError(
            f"OpenStreetMap knows no area called {name!r}. Name a town and its country."
        ) from error
    announce(f"Found {place.iloc[0].get('display_name', name)}")
    return list(shapely.get_coordinates(place.geometry.iloc[0].convex_hull).tolist())


def _request_with_retries(request: Callable[[], Result]) -> Result:
    """Make an osmnx request, and retry while the server is busy or unreachable."""
    pauses = iter(RETRY_PAUSES_S)
    while True:
        try:
            with _override_osmnx_settings():
                return request()
        except requests.ReadTimeout as error:  # Asking again would only load the server more.
            raise DownloadError(f"The map service took too long. {_OFFLINE_HINT}") from error
        except requests.RequestException as error:
            reply, pause = error.response, next(pauses, math.inf)
            cause = (
                "could not be reached" if reply is None else f"answered HTTP {reply.status_code}"
            )
            if reply is not None:
                pause = max(pause, _pause_asked_by(reply))
            if pause > _LONGEST_PAUSE_S:
                raise DownloadError(f"The map service {cause}. {_OFFLINE_HINT}") from error
            announce(f"The map service {cause}. Trying again in {pause:.0f} s.")
            time.sleep(pause)


def _pause_asked_by(reply: requests.Response) -> float:
    """Return the seconds to wait after an error reply. Infinite if asking again is of no use."""
    if reply.status_code not in _BUSY:
        return math.inf
    asked = reply.headers.get("Retry-After", "").strip()
    with suppress(ValueError):
        seconds = (
            int(asked)
            if asked.isdigit()
            else parsedate_to_datetime(asked).timestamp() - time.time()
        )
        return max(seconds, BUSY_PAUSE_S)
    return BUSY_PAUSE_S


def _osmnx_overrides() -> dict[str, Any]:
    """Return the osmnx settings for our requests. The user's servers and proxies still apply."""
    current = osmnx.settings
    overpass = os.environ.get("NETROUTE_OVERPASS_URL", current.overpass_url)
    hooks = {"response": lambda response, **_: response.raise_for_status()}
    return {
        "overpass_url": overpass.rstrip("/").removesuffix("/interpreter"),
        "nominatim_url": os.environ.get("NETROUTE_NOMINATIM_URL", current.nominatim_url),
        "requests_kwargs": {**current.requests_kwargs, "hooks": hooks},
        "requests_timeout": current.requests_timeout + _REPLY_MARGIN_S,
        # The services ask each program for its own name. A user's own is kept.
        **{
            name: f"netroute/{version('netroute')}"
            for name in ("http_user_agent", "http_referer")
            if getattr(current, name).startswith("OSMnx")
        },
        "use_cache": False,
        # osmnx would wait without limit for its turn. A busy server answers 429 anyway.
        "overpass_rate_limit": False,
        "doh_url_template": None,
    }


@contextmanager
def _override_osmnx_settings() -> Iterator[None]:
    """Apply our overrides to osmnx's global settings, and restore the settings afterwards."""
    overrides = _osmnx_overrides()
    originals = {name: getattr(osmnx.settings, name) for name in overrides}
    vars(osmnx.settings).update(overrides)
    try:
        yield
    finally:
        vars(osmnx.settings).update(originals)


def _fetch_cached(key: str, fetch: Callable[[], Result]) -> Result:
    """Return the cached JSON result for `key`, or fetch and cache it. Cache errors are ignored."""
    path = cache_folder("downloads") / f"{digest(key)}.json.gz"
    with suppress(OSError, EOFError, ValueError):
        cached: Result = json.loads(gzip.decompress(path.read_bytes()))
        return cached
    result = fetch()
    with suppress(OSError, InputError), atomic(path) as scratch:
        scratch.write_bytes(gzip.compress(json.dumps(result).encode(), compresslevel=3))
    return result
