"""Reading and writing files so that a failure is explained and leaves nothing half done."""

import os
import platform
import re
import shutil
import time
import uuid
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

import psutil

from netroute.common.clock import DAY
from netroute.common.errors import InputError

FilePath = str | os.PathLike[str]

_LONGEST_NAME = 50
_HOST = f"{zlib.crc32(platform.node().encode()):08x}"
_STAGING = re.compile(r"\.netroute-[0-9a-f]{12}(?:-([0-9a-f]{8})-(\d{1,9}))?")


def existing_file(path: FilePath, what: str) -> Path:
    """Return the path of a readable file, or refuse it. `what` names the file in the error."""
    file = Path(os.path.expanduser(path))  # noqa: PTH111 (pathlib raises for an unknown user)
    if os.path.isdir(file):  # noqa: PTH112 (and for too long a name)
        raise InputError(f"{file} is a folder. Give the {what} itself.")
    if not os.path.isfile(file):  # noqa: PTH113
        raise InputError(f"The {what} {file} does not exist.")
    if not os.access(file, os.R_OK):
        raise InputError(f"No permission to read the {what} {file}.")
    return file


def check_writable(folder: Path) -> None:
    """Refuse a folder that cannot be made or written to, before any long work."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir():
        raise InputError(f"Cannot write to {folder}: {nearest} is a file, not a folder.")
    if not os.access(nearest, os.W_OK):
        raise InputError(f"Cannot write to {folder}: no permission.")


@contextmanager
def staging(folder: Path) -> Iterator[Path]:
    """Yield a temporary folder, and move its files into `folder` if the block succeeds."""
    check_writable(folder)
    folder.mkdir(parents=True, exist_ok=True)
    # Not tempfile's: on Windows, files would keep the rights of its private folder.
    _clear_abandoned(folder)
    (temporary := folder / f".netroute-{uuid.uuid4().hex[:12]}-{_HOST}-{os.getpid()}").mkdir()
    try:
        yield temporary
        files = filter(Path.is_file, sorted(temporary.rglob("*")))
        moves = [(file, folder / file.relative_to(temporary)) for file in files]
        for _, target in moves:
            _check_replaceable(target)
        for file, target in moves:
            target.parent.mkdir(exist_ok=True)
            file.replace(target)
    finally:
        shutil.rmtree(temporary, ignore_errors=True)


def _clear_abandoned(folder: Path) -> None:
    """Remove the temporary folders of saves that were killed. Another process may be saving now."""
    for other in folder.glob(".netroute-*"):
        if named := _STAGING.fullmatch(other.name):
            with suppress(OSError):
                is_dead = named[1] == _HOST and not psutil.pid_exists(int(named[2]))
                # Earlier releases named no process, and another machine's cannot be asked for.
                is_old = time.time() - other.stat().st_mtime > (DAY if named[1] else 0)
                if is_dead or is_old:
                    shutil.rmtree(other)


def _check_replaceable(target: Path) -> None:
    """Refuse an existing file that cannot be opened for writing."""
    # Windows locks a file that a spreadsheet has open; finding out midway would mix two plans.
    try:
        if target.exists():
            target.open("ab").close()
    except OSError as error:
        raise InputError(f"Cannot replace {target}: {error.strerror}.") from error


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a temporary path, and move that file to `path` if the block succeeds."""
    with staging(path.parent) as temporary:
        yield temporary / path.name


def check_format(header: object, name: str, newest: int, path: Path) -> None:
    """Refuse a stored file of another kind, or from a later release."""
    if not isinstance(header, dict) or header.get("format") != name:
        raise InputError(f"{path} is not a {name} file.")
    if type(header.get("version")) is not int or not 1 <= header["version"] <= newest:
        raise InputError(
            f"{path} has format version {header.get('version')!r}, and this netroute reads up to "
            f"{newest}. Upgrade netroute."
        )


def file_names(names: Iterable[str]) -> list[str]:
    """Return a distinct file name for each name, also where upper and lower case are the same."""
    taken: dict[str, str] = {}
    for name in (re.sub(r"[^\w-]", "_", own)[:_LONGEST_NAME] for own in names):
        free = next(own for k in count() if (own := name + "_" * k).lower() not in taken)
        taken[free.lower()] = free
    return list(taken.values())
