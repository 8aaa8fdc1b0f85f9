"""Areas that vehicles must keep out of at some hours, as in Italian city centres."""

import json
import math
from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import Any, NotRequired, TypedDict

import numpy as np
import shapely

from netroute.common.arrays import Flags
from netroute.common.clock import DAY, parse_clock
from netroute.common.errors import InputError, check_choice, some_of, warn
from netroute.common.files import existing_file
from netroute.common.vehicle_profile import FUELS, Profile
from netroute.inputs.cells import spans_of, spans_text, text_of, words_of
from netroute.inputs.events import LEAST_SPEED_FACTOR
from netroute.inputs.formats.gis import in_degrees, read_features
from netroute.inputs.table import header_key
from netroute.traffic.demand import DAY_TYPES
from netroute.traffic.parameters import checked_number

_MOST_AREAS = 1000
_MOST_MEGABYTES = 50


@dataclass(frozen=True)
class Zone:
    """An area that is closed to vehicles, or slowed, at some hours of the day.

    While the zone is closed, paths go round it and its stops are not served.

    Parameters
    ----------
    area
        A shapely polygon or multipolygon, in (lon, lat).
    closed
        The hours in which the zone applies, such as "07:00-10:00; 16:00-19:30".
    name
        A name for maps and messages.
    days
        The types of day on which the zone applies: any of "weekday", "saturday" and "sunday".
    speed_factor
        From 0 to 1. If above 0, the zone stays open in those hours, and its speeds are multiplied
        by this factor.
    exempt
        The vehicles that may enter while the zone is closed: ids in the fleet, or fuels such as
        "electric".

    Attributes
    ----------
    area, closed, name, days, speed_factor, exempt
        The parameters, with `closed` in the spelling above, and `days` and `exempt` as tuples.

    Raises
    ------
    InputError
        If the area is not a polygon in degrees, or the hours, days or factor are invalid.

    Examples
    --------
    >>> import netroute as nr
    >>> import shapely
    >>> centre = shapely.box(11.87, 45.40, 11.88, 45.41)
    >>> zone = nr.Zone(centre, "7:00-10:00", name="ZTL", days=("weekday",))
    >>> zone.closed
    '07:00-10:00'
    >>> len(nr.Traffic(zones=[zone]).zones)
    1
    """

    area: shapely.Polygon | shapely.MultiPolygon
    closed: str
    _: KW_ONLY
    name: str = ""
    days: tuple[str, ...] = DAY_TYPES
    speed_factor: float = 0.0
    exempt: Sequence[str] = ()

    def __post_init__(self) -> None:
        if not isinstance(self.area, shapely.Polygon | shapely.MultiPolygon) or self.area.is_empty:
            raise InputError(f"A zone's area must be a polygon, not {str(self.area)[:40]}.")
        if not np.all(np.abs(shapely.get_coordinates(self.area)) <= (180, 90)):
            raise InputError("A zone's area must be in degrees of longitude and latitude.")
        days = tuple(self.days) if isinstance(self.days, list | tuple) else (self.days,)
        for day in days or [None]:
            check_choice("days", day, DAY_TYPES)
        if not (closed := spans_text(self.closed)):
            raise InputError('A zone needs its closed hours, such as closed = "07:00-10:00".')
        object.__setattr__(self, "speed_factor", checked_number("speed_factor", self.speed_factor))
        if 0 < self.speed_factor < LEAST_SPEED_FACTOR:
            raise InputError(f"speed_factor must be 0, which closes, or {LEAST_SPEED_FACTOR} to 1.")
        if not isinstance(self.exempt, str | list | tuple | set):
            raise InputError(f"exempt must list fleet ids or fuels, not {self.exempt!r}.")
        object.__setattr__(self, "exempt", tuple(sorted(words_of(self.exempt))))
        if self.exempt and self.speed_factor:
            raise InputError(
                "No vehicle can be exempt from a slowdown. Drop exempt or speed_factor."
            )
        object.__setattr__(self, "area", shapely.force_2d(self.area))
        object.__setattr__(self, "closed", closed)
        object.__setattr__(self, "days", days)
        object.__setattr__(self, "name", text_of(self.name))

    @property
    def closed_minutes(self) -> Flags:
        """For each minute of the day, whether the zone applies."""
        spans = [[parse_clock(end) / 60 for end in span] for span in spans_of(self.closed)]
        return _minutes_of([(math.floor(start), math.ceil(end)) for start, end in spans])

    def exempts(self, *names: str) -> bool:
        """Tell whether one of these ids or fuels may enter. Internal."""
        return any(name.casefold() == own.casefold() for name in names for own in self.exempt)

    def to_json(self) -> dict[str, Any]:
        return vars(self) | {"area": shapely.geometry.mapping(self.area)}


def binding_zones(zones: Sequence[Zone], vehicle: Profile) -> list[Zone]:
    return [zone for zone in zones if not zone.exempts(vehicle.name, vehicle.fuel)]


def as_seen_by(zones: Sequence[Zone], vehicle: Profile) -> Profile:
    """Drop a fuel or an id that no zone asks for, so that more vehicles are alike."""
    usual = vehicle.physical
    tells_fuel = any(zone.exempts(vehicle.fuel, usual.fuel) for zone in zones)
    tells_name = any(zone.exempts(vehicle.name) for zone in zones)
    return usual._replace(
        fuel=vehicle.fuel if tells_fuel else usual.fuel, name=vehicle.name if tells_name else ""
    )


def warn_of_unknown_exemptions(zones: Sequence[Zone], vehicles: Iterable[Profile]) -> None:
    known = {*FUELS, *(vehicle.name.casefold() for vehicle in vehicles)}
    if names := {repr(own) for zone in zones for own in zone.exempt if own.casefold() not in known}:
        warn(
            f"A zone exempts {some_of(sorted(names))}, which is neither an id in this fleet nor a "
            f"fuel: {', '.join(FUELS)}."
        )


class StoredZone(TypedDict):
    area: dict[str, Any]
    closed: str
    name: str
    days: list[str]
    speed_factor: float
    exempt: NotRequired[list[str]]


def zone_from_json(stored: StoredZone) -> Zone:
    settings: dict[str, Any] = dict(stored)
    area = shapely.from_geojson(json.dumps(settings.pop("area")), on_invalid="ignore")
    return Zone(area, **settings)


def read_zones(file: Path, settings: dict[str, Any]) -> list[Zone]:
    """Read a zone for each polygon of a GIS file.

    `settings` are arguments of `Zone`. They override a polygon's properties closed, name, days
    and exempt.
    """
    path = existing_file(file, "zone file")
    if path.stat().st_size > _MOST_MEGABYTES * 1e6:
        raise InputError(f"{path} is larger than {_MOST_MEGABYTES} MB, the limit for a zone file.")
    frame = read_features(path, "Polygon", _MOST_AREAS + 1)
    if not 0 < len(frame) <= _MOST_AREAS or not hasattr(frame, "geometry"):
        raise InputError(f"{path} must hold from 1 to {_MOST_AREAS} polygons.")
    areas = in_degrees(frame.geometry, path)
    zones = []
    for number, row in frame.rename(columns=header_key).iterrows():
        properties = {
            "closed": row.get("closed", ""),
            "name": text_of(row.get("name")) or path.stem,
        }
        properties["days"] = words_of(row.get("days")) or DAY_TYPES
        properties["exempt"] = words_of(row.get("exempt"))
        try:
            zones.append(Zone(areas[number], **properties | settings))
        except InputError as error:
            raise InputError(f"{path}, feature {number}: {error}") from error
    return zones


def _minutes_of(spans: list[tuple[int, int]]) -> Flags:
    """Flag the minutes of the day that the spans cover. A span may wrap round midnight."""
    day = np.zeros(DAY // 60, np.bool_)
    for start, end in spans:
        day[np.arange(start, end if end > start else end + len(day)) % len(day)] = True
    return day
