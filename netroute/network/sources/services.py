"""Asks Overpass and Nominatim, on the servers and with the proxies of osmnx's settings.

osmnx's own calls retry a busy server for ever, accept a timed-out reply as a map, and can be
steered only by settings that the whole process shares.
"""

import gzip
import json
import math
import os
import time
import zlib
from collections.abc import Callable
from contextlib import suppress
from email.utils import parsedate_to_datetime
from importlib.metadata import version
from typing import Any, TypeVar

import requests
import shapely
from osmnx import settings

from netroute.common.cache import cache_folder, digest
from netroute.common.errors import DownloadError, InputError
from netroute.common.files import atomic
from netroute.common.progress import announce
from netroute.network.sources.offline import IS_OFFLINE

RETRY_PAUSES_S = (2.0, 10.0, 30.0)  # The wait before each further attempt.
BUSY_PAUSE_S = 30.0  # The least wait after a busy server's answer, as Overpass's operators require.

_LONGEST_PAUSE_S = 600.0  # A server that asks for more is not waited for.
_BROKEN = (ValueError, LookupError, TypeError, AttributeError, shapely.errors.ShapelyError)
_REPLY_MARGIN_S = 60  # The client waits this much longer than the server may work on a query.
_BUSY = {429, 500, 502, 503, 504}  # The HTTP statuses that are worth retrying.
_OFFLINE_HINT = "Try again later, or give a map file with --network."

Result = TypeVar("Result")
Elements = list[dict[str, Any]]


def overpass_url() -> str:
    url = os.environ.get("NETROUTE_OVERPASS_URL", settings.overpass_url)
    return url.rstrip("/").removesuffix("/interpreter")


def fetch_elements(statements: str) -> Elements:
    """Return the OSM elements that Overpass statements find, from the cache if possible."""
    query = f"[out:json][timeout:{settings.requests_timeout:.0f}];{statements}out;"

    def fetch() -> Elements:
        reply = _request_with_retries("POST", f"{overpass_url()}/interpreter", data={"data": query})
        try:
            return _check_complete(reply.json())
        except _BROKEN as error:
            raise DownloadError(f"Overpass sent a broken reply. {_OFFLINE_HINT}") from error

    return _fetch_cached(f"{overpass_url()} {query}", fetch)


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


def fetch_outline(name: str) -> list[list[float]]:
    """Ask Nominatim for a town, and return the (lon, lat) corners of its convex hull."""
    url = os.environ.get("NETROUTE_NOMINATIM_URL", settings.nominatim_url)
    asked = {"format": "json", "polygon_geojson": 1, "dedupe": 0, "limit": 50, "q": name}
    asked |= {"key": settings.nominatim_key} if settings.nominatim_key else {}

    def fetch() -> list[list[float]]:
        reply = _request_with_retries("GET", f"{url.rstrip('/')}/search", params=asked)
        try:
            outline = _outline_of_best(reply.json())
        except _BROKEN as error:
            raise DownloadError(f"Nominatim sent a broken reply. {_OFFLINE_HINT}") from error
        if not outline:
            raise InputError(
                f"OpenStreetMap knows no area called {name!r}. Name a town and its country."
            )
        return outline

    return _fetch_cached(f"{url} {name}", fetch)


def _outline_of_best(places: list[dict[str, Any]]) -> list[list[float]]:
    areas = [place for place in places if "Polygon" in place.get("geojson", {}).get("type", "")]
    if not areas:
        return []
    best = max(areas, key=lambda place: place.get("importance") or 0)
    announce(f"Found {best.get('display_name', 'the place')}")
    hull = shapely.geometry.shape(best["geojson"]).convex_hull
    return list(shapely.get_coordinates(hull).tolist())


def _request(method: str, url: str, **content: Any) -> requests.Response:
    # The services ask each program for its own name. A user's own is kept.
    names = {"User-Agent": settings.http_user_agent, "Referer": settings.http_referer}
    ours = f"netroute/{version('netroute')}"
    headers = {key: ours if name.startswith("OSMnx") else name for key, name in names.items()}
    options: dict[str, Any] = {
        "headers": headers | {"Accept-Language": settings.http_accept_language},
        "timeout": settings.requests_timeout + _REPLY_MARGIN_S,
    }
    reply = requests.request(method, url, **content, **options | settings.requests_kwargs)
    reply.raise_for_status()
    return reply


def _request_with_retries(method: str, url: str, **content: Any) -> requests.Response:
    """Make a request, and retry while the server is busy or unreachable."""
    pauses = iter(RETRY_PAUSES_S)
    while True:
        try:
            return _request(method, url, **content)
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


def _fetch_cached(key: str, fetch: Callable[[], Result]) -> Result:
    """Return the cached JSON result for `key`, or fetch and cache it. Cache errors are ignored."""
    path = cache_folder("downloads") / f"{digest(key)}.json.gz"
    with suppress(OSError, EOFError, ValueError, zlib.error):
        cached: Result = json.loads(gzip.decompress(path.read_bytes()))
        return cached
    if IS_OFFLINE.get():
        raise DownloadError("This download is not in the cache.")
    result = fetch()
    with suppress(OSError, InputError), atomic(path) as scratch:
        scratch.write_bytes(gzip.compress(json.dumps(result).encode(), compresslevel=3))
    return result
