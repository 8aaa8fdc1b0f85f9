"""The public calls that ask the roads: a route, a table of travel times, and isochrones."""

import numbers
from collections.abc import Mapping, Sequence
from functools import lru_cache, partial
from typing import Any, TypeAlias

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from netroute.addresses.lookup import Lookup
from netroute.api.sources import lookup_in
from netroute.arcs.arc_path import ArcPath
from netroute.arcs.filling.limits import check_room_for_rows
from netroute.common.clock import DAY, TimeLike, asked_time
from netroute.common.errors import InputError, check_choice, check_count, check_positive
from netroute.common.files import FilePath
from netroute.common.progress import stage
from netroute.common.vehicle_profile import Profile
from netroute.common.workers import Workers
from netroute.inputs.fleet import Fleet, FleetSource, fleet_id, fleet_of
from netroute.inputs.places import PlaceSource, Position, position_of, read_places
from netroute.network.network import Network
from netroute.questions.isochrones import areas_around, mean_seconds
from netroute.questions.routes import arriving_by, leaving_at
from netroute.questions.setting import Setting
from netroute.questions.tables import Request, TravelTable
from netroute.routing.periods import PATHS
from netroute.traffic.asked_times import Times, in_the_city, table_times
from netroute.traffic.settings import Traffic, TrafficSource, traffic_of

Vehicle: TypeAlias = "Mapping[str, Any] | str | None"

MOST_CELLS = 2_000_000_000  # Origins x destinations x times.
MOST_CELLS_FROM_ONE = 10_000_000  # Destinations x times.
MOST_PATHS = 1_000_000
MOST_AREAS, MOST_MINUTES = 100_000, 360
_BYTES_PER_PATH = 8000
_CHANCES = (0.01, 0.99)


def route(
    network: Network | FilePath,
    origin: Position,
    destination: Position,
    *,
    at: TimeLike | None = None,
    arrive_by: TimeLike | None = None,
    on_time: float | None = None,
    traffic: TrafficSource = None,
    vehicle: Vehicle = None,
    fleet: FleetSource = None,
    paths: str = "robust",
) -> ArcPath:
    """Find the way from one place to another, leaving at a time or arriving by one.

    Parameters
    ----------
    network
        A `Network`, which is quickest from the second question on, or a map file.
    origin, destination
        Each a (lat, lon), a text "LAT,LON" or a shapely point.
    at, arrive_by
        When to leave, or else by when to arrive: "08:15", a time, or seconds from midnight.
    on_time
        A chance from 0.01 to 0.99, with which to arrive by then. If omitted, on a mean day.
    traffic
        A `Traffic`, a traffic file or a preset's name. ``Traffic()`` if omitted.
    vehicle, fleet
        A row of a fleet table as a dict, such as ``{"height_m": 3.8}``, or an id in `fleet`. If
        omitted, the fleet's first vehicle, or a van.
    paths
        "robust" is the path that a plan would take. "fastest" is the one that arrives first.

    Returns
    -------
    ArcPath
        Its times are a mean day's. A drive that starts on the day before has a negative departure.

    Raises
    ------
    InputError
        If an argument is invalid, a place is off the vehicle's roads, or no way is ever open.

    Examples
    --------
    >>> import netroute as nr
    >>> from netroute import samples
    >>> network = nr.Network.from_file(samples.CITY)
    >>> path = nr.route(network, (-29.9632, -71.2662), (-29.9045, -71.2489), at="08:15")
    >>> path.p05_s < path.travel_s < path.p95_s
    True
    """
    check_choice("paths", paths, PATHS)
    traffic, names = traffic_of(traffic), ("The origin", "The destination")
    time, chance = _leaving_or_arriving(at, arrive_by, traffic), _checked_chance(on_time)
    lookup = lookup_in(network, None)
    ends = np.array(list(map(partial(position_of, lookup=lookup), (origin, destination), names)))
    setting, snaps = setting_of(network, traffic, vehicle, fleet).snap_from(ends, 1)
    for name, position, snap in zip(names, ends, snaps, strict=True):
        setting.require_road(name, position, snap)
    router = setting.router(snaps, paths)
    if arrive_by is None:
        return ArcPath.of(leaving_at(router, time), chance)
    path, shift = ArcPath.of(arriving_by(router, time, chance), chance), time - time % DAY - 2 * DAY
    return path.retimed(path.departure_s + shift, path.arrival_s + shift)


def travel_times(
    network: Network | FilePath,
    origins: PlaceSource,
    destinations: "PlaceSource | None" = None,
    *,
    at: Times = None,
    every: float | None = None,
    nearest: int | None = None,
    geometry: bool = False,
    traffic: TrafficSource = None,
    vehicle: Vehicle = None,
    fleet: FleetSource = None,
    paths: str = "robust",
) -> pd.DataFrame:
    """Compute the travel times from some places to others, at one time or at many.

    Parameters
    ----------
    network, traffic, vehicle, fleet
        As for `route`.
    origins, destinations
        Positions as for `route`: one, a list, a file, or a (Geo)DataFrame in any CRS. A polygon
        stands for a point on it. Ids come from a column `id`, and else from the index. If there are
        no destinations, the origins are.
    at, every
        A leaving time or a list of them, or else every so many minutes of the day from midnight.
    nearest
        Keep only each origin's so many quickest destinations at each time, the quickest first.
    geometry
        Also give each row's path.
    paths
        "robust" or "fastest". See `virtual_arcs`.

    Returns
    -------
    pandas.DataFrame
        A row for each pair and time: `from_id`, `to_id`, `departure`, `travel_s`, `p05_s`, `p95_s`
        and `distance_m`. Where there is no way, the last four are empty. With `geometry`, it is a
        GeoDataFrame.

    Raises
    ------
    InputError
        If an argument is invalid, or the table is over a limit or would not fit into the memory.

    Examples
    --------
    >>> import netroute as nr
    >>> from netroute import samples
    >>> network, stops = nr.Network.from_file(samples.CITY), nr.read_stops(samples.ORDERS)
    >>> len(nr.travel_times(network, stops.head(2), stops, at=["08:15", "12:00"]))
    244
    """
    traffic = traffic_of(traffic)
    lookup = lookup_in(network, None)
    request = table_request(
        origins, destinations, at, every, nearest, geometry, traffic, paths, lookup
    )
    check_room_for_rows(request.rows, "netroute times", geometry * _BYTES_PER_PATH)
    table = TravelTable(setting_of(network, traffic, vehicle, fleet), request)
    result = pd.concat(list(table.blocks()), ignore_index=True)
    result.attrs["traffic"] = str(table.traffic)
    return result


def table_request(
    origins: PlaceSource,
    destinations: "PlaceSource | None",
    at: Times,
    every: float | None,
    nearest: int | None,
    geometry: bool,
    traffic: Traffic,
    paths: str,
    lookup: Lookup | None = None,
) -> Request:
    """Check the arguments of `travel_times`, and refuse a table that is over a limit."""
    check_choice("paths", paths, PATHS)
    if nearest is not None:
        check_count("nearest", nearest)
    times, sources = table_times(at, every, traffic), read_places(origins, "origins", lookup)
    targets = None if destinations is None else read_places(destinations, "destinations", lookup)
    request = Request(sources, targets, times, nearest, bool(geometry), paths)
    for count, most, what in (
        (request.cells, MOST_CELLS, "origins x destinations x times"),
        (request.cells // len(sources.ids), MOST_CELLS_FROM_ONE, "destinations x times"),
        (request.rows * request.geometry, MOST_PATHS, "rows with their paths"),
    ):
        if count > most:
            raise InputError(
                f"The table has {count:,} {what}, and the limit is {most:,}. Split it."
            )
    return request


def isochrones(
    network: Network | FilePath,
    origins: PlaceSource,
    minutes: float | Sequence[float],
    *,
    at: TimeLike | None = None,
    arrive_by: TimeLike | None = None,
    on_time: float | None = None,
    traffic: TrafficSource = None,
    vehicle: Vehicle = None,
    fleet: FleetSource = None,
) -> gpd.GeoDataFrame:
    """Outline the areas within so many minutes' drive from some places, or towards them.

    Parameters
    ----------
    network, traffic, vehicle, fleet
        As for `route`.
    origins
        One place or several, as for `travel_times`.
    minutes
        One range or a list of them, up to 360.
    at, arrive_by
        When the vehicle leaves the place, or else by when it is to arrive there.
    on_time
        A chance from 0.01 to 0.99: the area that is reached on that share of the days. If omitted,
        on a mean day.

    Returns
    -------
    geopandas.GeoDataFrame
        In WGS84, a row for each place and range, the smallest first: `id`, `minutes` and
        `geometry`. A place off the roads has empty polygons, with a warning.

    Raises
    ------
    InputError
        If an argument is invalid, or no place is on the vehicle's roads.

    Examples
    --------
    >>> import netroute as nr
    >>> from netroute import samples
    >>> network = nr.Network.from_file(samples.CITY)
    >>> near, far = nr.isochrones(network, (-29.9632, -71.2662), [5, 10], at="08:15").geometry
    >>> near.area < far.area
    True
    """
    traffic, places = traffic_of(traffic), read_places(origins, "origins", lookup_in(network, None))
    time, chance = _leaving_or_arriving(at, arrive_by, traffic), _checked_chance(on_time)
    ranges, count = _checked_minutes(minutes, len(places.ids)), len(places.ids)
    main, towards = setting_of(network, traffic, vehicle, fleet), arrive_by is not None
    limits = [mean_seconds(main.model, 60 * own, time, chance) for own in ranges]
    snapped = [main.snap_from(position[None], 1) for position in places.positions]
    snaps = np.concatenate([own for _, own in snapped])
    if (snaps["edge"] < 0).all():
        main.require_road("The place", places.positions[0], snaps[0])
    main.warn_of_off_road("their areas are empty", origins=(places, snaps))

    def outline(k: int) -> list[Any]:
        setting, own = snapped[k]
        if own["edge"][0] < 0:
            return [shapely.Polygon()] * len(ranges)
        router = setting.router(own, "robust")
        return areas_around(router, 0, places.positions[k], time, limits, towards=towards)

    areas = []
    with stage(f"Outlining {count * len(ranges):,} areas in {main.model.traffic}") as report:
        for done, own in enumerate(Workers().map(outline, count), start=1):
            areas += own
            report(done / count, "")
    columns = {"id": places.ids.repeat(len(ranges)), "minutes": ranges * count}
    result = gpd.GeoDataFrame(columns, geometry=gpd.GeoSeries(areas, crs="EPSG:4326"))
    result.attrs["traffic"] = str(main.model.traffic)
    return result


def setting_of(
    network: Network | FilePath, traffic: Traffic, vehicle: Vehicle, fleet: FleetSource
) -> Setting:
    profile = profile_of(vehicle, fleet)
    opened = network if isinstance(network, Network) else Network.from_file(network)
    return Setting.of(opened.roads, traffic, profile)


def profile_of(vehicle: Vehicle, fleet: FleetSource) -> Profile:
    """Return the profile of a row of a fleet table, or of an id in a fleet."""
    if isinstance(vehicle, Mapping | pd.Series):
        if fleet is not None:
            raise InputError("Beside a fleet, give the vehicle's id, and not its row.")
        cells = dict(vehicle).items()
        return _profile_of_row(tuple((k, tuple(v) if isinstance(v, list) else v) for k, v in cells))
    if fleet is None:
        if vehicle is not None:
            raise InputError(f"The vehicle {vehicle!r} needs its fleet. Or give its row as a dict.")
        return Profile()
    profiles = fleet_of(fleet).profiles
    return profiles[next(iter(profiles)) if vehicle is None else fleet_id(vehicle, profiles)]


@lru_cache(maxsize=32)
def _profile_of_row(cells: tuple[tuple[str, Any], ...]) -> Profile:
    return Fleet.from_table(pd.DataFrame([{"count": 1, **dict(cells)}])).rows[0].profile


def _leaving_or_arriving(at: Any, arrive_by: Any, traffic: Traffic) -> float:
    if (at is None) == (arrive_by is None):
        raise InputError('Give either at or arrive_by (--at or --arrive-by), such as "08:15".')
    return asked_time(in_the_city(arrive_by if at is None else at, traffic))


def _checked_chance(on_time: object) -> float | None:
    if on_time is None:
        return None
    if not (isinstance(on_time, numbers.Real) and _CHANCES[0] <= float(on_time) <= _CHANCES[1]):
        raise InputError(
            f"on_time must be a chance from 0.01 to 0.99, such as 0.9, not {on_time!r}."
        )
    return float(on_time)


def _checked_minutes(minutes: Any, places: int) -> list[float]:
    given = list(minutes) if pd.api.types.is_list_like(minutes) else [minutes]
    for own in given or [None]:
        check_positive("Each range in minutes", own)
    if max(given) > MOST_MINUTES:
        raise InputError(f"A range may be up to {MOST_MINUTES} minutes, not {max(given):g}.")
    if places * len(ranges := sorted(set(given))) > MOST_AREAS:
        raise InputError(f"The limit is {MOST_AREAS:,} areas. Split the {places:,} places.")
    return ranges
