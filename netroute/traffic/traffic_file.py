"""The traffic file, in TOML."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import tomlkit

from netroute.common.documents import naming, parse_toml
from netroute.common.errors import InputError, check_choice
from netroute.common.files import atomic, check_format
from netroute.inputs.formats.encoding import read_text
from netroute.traffic.parameters import check_keys
from netroute.traffic.presets import PRESETS
from netroute.traffic.road_speeds import RoadSpeeds
from netroute.traffic.zones import Zone, read_zones

FORMAT = "netroute-traffic"
# Version 1 had no delays, no legs' own scatter and nothing learnt. Version 2 had no date,
# no speeds by road and no exemptions.
VERSION = 3
_ZONE_KEYS = ("file", "closed", "name", "days", "speed_factor", "exempt")
_MOST_BYTES = 20_000_000


def read_settings(path: Path, names: Iterable[str]) -> dict[str, Any]:
    """Read a traffic file into the arguments of `Traffic`. `names` are the allowed settings."""
    if path.stat().st_size > _MOST_BYTES:
        raise InputError(f"{path} is too large for a traffic file.")
    settings = parse_toml(read_text(path, _MOST_BYTES), path)
    check_format({"format": FORMAT, "version": settings.pop("version", 1)}, FORMAT, VERSION, path)
    check_keys(settings, ("version", "preset", *names), f"{path}")
    if "preset" in settings:
        check_choice(f"{path}: preset", str(settings["preset"]), PRESETS)
        settings = PRESETS[settings.pop("preset")] | settings
    entries = settings.get("zones", [])
    entries = entries if isinstance(entries, list) else [entries]
    zones = [
        zone
        for k, entry in enumerate(entries, start=1)
        for zone in _read_zone_entry(path, k, entry)
    ]
    if "speeds" in settings:
        with naming(path):
            speeds = RoadSpeeds.from_json(
                settings["speeds"], lambda file, _: path.resolve().parent / file
            )
            settings["speeds"], _ = speeds, speeds.tables  # A missing file shows now.
    return settings | {"zones": zones}


def write_settings(path: Path, settings: dict[str, Any], comments: list[str]) -> None:
    """Write a traffic file, headed by the comments. Large speeds go into a file beside it."""
    if speeds := settings.get("speeds"):
        file = speeds.written_to(path.parent).file if speeds.needs_file else None
        settings = settings | {"speeds": speeds.to_json(file and file.name)}
    heading = "".join(f"# {' '.join(comment.split())}\n" for comment in comments)
    with atomic(path) as scratch:
        scratch.write_text(
            heading + tomlkit.dumps(_with_blocks({"version": VERSION} | settings)), "utf-8"
        )


def _with_blocks(value: Any) -> Any:
    """Mark each text of several lines, however deeply nested, to be written as a block."""
    if isinstance(value, dict):
        return {key: _with_blocks(inner) for key, inner in value.items()}
    if isinstance(value, list):
        return list(map(_with_blocks, value))
    is_block = isinstance(value, str) and value.endswith("\n") and "'" not in value
    return tomlkit.string(value, literal=True, multiline=True) if is_block else value


def _read_zone_entry(path: Path, number: int, entry: Any) -> list[Zone]:
    """Read the zones of one `[[zones]]` entry. Its file is relative to the traffic file."""
    where = f"{path}, zone {number}"
    settings = dict(
        check_keys(entry if isinstance(entry, dict) else {"file": entry}, _ZONE_KEYS, where)
    )
    if not isinstance(file := settings.pop("file", None), str):
        raise InputError(f'{where}: name its polygons, as in file = "centre.geojson".')
    with naming(where):
        return read_zones(path.parent / os.path.expanduser(file), settings)  # noqa: PTH111
