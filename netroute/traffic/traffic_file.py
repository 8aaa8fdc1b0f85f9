"""The traffic file, in TOML."""

import tomllib
from collections.abc import Collection
from pathlib import Path
from typing import Any

from netroute.common.errors import InputError, closest
from netroute.common.files import check_format
from netroute.inputs.encoding import read_text
from netroute.traffic.zones import Zone, read_zones

FORMAT = "netroute-traffic"
VERSION = 1
_KEYS = ("version", "day", "weather", "centre", "zones")
_ZONE_KEYS = ("file", "closed", "name", "days")
_MOST_BYTES = 10_000_000


def read_settings(path: Path) -> dict[str, Any]:
    """The arguments of `Traffic`."""
    if path.stat().st_size > _MOST_BYTES:
        raise InputError(f"{path} is too large for a traffic file.")
    try:
        settings = tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}.") from error
    check_format({"format": FORMAT, "version": settings.pop("version", 1)}, FORMAT, VERSION, path)
    _check_keys(settings, _KEYS, f"{path}")
    entries = settings.get("zones", [])
    entries = entries if isinstance(entries, list) else [entries]
    zones = [zone for k, entry in enumerate(entries, start=1) for zone in _zones(path, k, entry)]
    return settings | {"zones": zones}


def _zones(path: Path, number: int, entry: Any) -> list[Zone]:
    where = f"{path}, zone {number}"
    settings = dict(entry) if isinstance(entry, dict) else {"file": entry}
    _check_keys(settings, _ZONE_KEYS, where)
    if not isinstance(file := settings.pop("file", None), str):
        raise InputError(f'{where}: name its polygons, as in file = "centre.geojson".')
    try:
        return read_zones(path.parent / Path(file).expanduser(), settings)
    except InputError as error:
        raise InputError(f"{where}: {error}") from error


def _check_keys(settings: dict[str, Any], known: Collection[str], where: str) -> None:
    for key in settings:
        if key not in known:
            guess = closest(key, known)
            hint = f"Did you mean {guess!r}?" if guess else f"Those are: {', '.join(known)}."
            raise InputError(f"{where}: {key!r} is not a setting. {hint}")
