"""The arcs file: numpy arrays and a JSON header in an .npz, with no pickles."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple
from zipfile import BadZipFile

import numpy as np

from netroute.arcs.functions import Functions
from netroute.arcs.router import FACT_FIELDS
from netroute.arcs.site import Site
from netroute.common.arrays import Floats, Records, records
from netroute.common.errors import InputError
from netroute.common.files import atomic, check_format
from netroute.network.snapping import SNAP_FIELDS
from netroute.traffic.settings import Traffic

FORMAT = "netroute-arcs"
VERSION = 1


class Contents(NamedTuple):
    ids: list[str]
    functions: Functions
    period_starts: Floats
    facts: Records
    unreachable: dict[str, str]
    site: Site | None


def write_arcs(path: Path, arcs: Contents) -> None:
    header = {
        "format": FORMAT,
        "version": VERSION,
        "ids": arcs.ids,
        "unreachable": arcs.unreachable,
    }
    arrays: dict[str, Any] = arcs.functions._asdict() | {"period_starts": arcs.period_starts}
    # The leading axis is for vehicle profiles, of which vans need one.
    arrays |= {name: arcs.facts[name][None] for name, _ in FACT_FIELDS}
    if site := arcs.site:
        header["site"] = {
            "traffic": asdict(site.traffic),
            "paths": site.paths,
            "roads_fingerprint": site.roads_fingerprint,
            "speeds_fingerprint": site.speeds_fingerprint,
        }
        arrays |= {"positions": site.positions, "depots": site.depots}
        arrays |= {f"snap_{name}": site.snaps[name][None] for name, _ in SNAP_FIELDS}
    with atomic(path) as scratch, scratch.open("wb") as stream:
        np.savez(stream, header=np.array(json.dumps(header)), **arrays)


def read_arcs(path: Path) -> Contents:
    try:
        with path.open("rb") as stream, np.lib.npyio.NpzFile(stream) as file:
            header = json.loads(str(file["header"]))
            check_format(header, FORMAT, VERSION, path)
            return _checked(_contents(header, file))
    except InputError:
        raise
    except (OSError, EOFError, ValueError, KeyError, TypeError, IndexError, BadZipFile) as error:
        raise InputError(f"{path} is not a whole netroute arcs file ({error}).") from error


def _contents(header: dict[str, Any], file: Any) -> Contents:
    count, starts = len(header["ids"]), file["period_starts"]
    facts = records((count, count, len(starts)), FACT_FIELDS)
    for name, _ in FACT_FIELDS:
        facts[name] = file[name][0]
    site = None
    if settings := header.get("site"):
        snaps = records(count, SNAP_FIELDS)
        for name, _ in SNAP_FIELDS:
            snaps[name] = file[f"snap_{name}"][0]
        settings["traffic"] = Traffic(**settings["traffic"])
        site = Site(file["positions"], file["depots"], snaps, **settings)
    offsets = np.ascontiguousarray(file["offsets"], np.int64)
    functions = Functions(offsets, np.ascontiguousarray(file["points"], np.float64))
    return Contents(header["ids"], functions, starts, facts, header["unreachable"], site)


def _checked(arcs: Contents) -> Contents:
    """Kernels check no bounds, so the offsets must be sound before any kernel sees them."""
    offsets, points = arcs.functions
    if not (
        offsets.shape == (len(arcs.ids) ** 2 + 1,)
        and offsets[0] == 0
        and np.all(np.diff(offsets) > 0)
        and points.shape == (offsets[-1], 2)
        and points.min() >= -1e-6
    ):
        raise ValueError("its travel-time functions are damaged")
    return arcs
