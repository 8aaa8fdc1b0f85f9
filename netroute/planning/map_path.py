"""The path of a plan's map file, or of its file of speeds, as plan.json holds it.

Plans are passed on, and an absolute path would give the user's name away. So a relative one is
stored. For a plan that is moved away from its map, this machine's cache remembers the whole path.
"""

import os
from contextlib import suppress
from pathlib import Path, PureWindowsPath

from netroute.common.cache import cache_folder, digest
from netroute.common.errors import InputError
from netroute.common.files import atomic


def stored_path(file: str, folder: Path | None, fingerprint: str) -> str:
    """Return the path to store: from the plan's folder, or else from the home folder."""
    if not Path(file).is_absolute():  # As that of a map that was not found on loading.
        return file
    with suppress(OSError, InputError), atomic(_note_of(fingerprint)) as note:
        note.write_text(file, "utf-8", "surrogateescape")
    home, start = Path(os.path.expanduser("~")), (folder or Path()).resolve()  # noqa: PTH111
    if Path(file).is_relative_to(home) and not start.is_relative_to(home):
        return f"~/{Path(file).relative_to(home).as_posix()}"
    with suppress(ValueError):  # On Windows, there is no way to another drive.
        return Path(os.path.relpath(file, start)).as_posix()
    return Path(file).name


def find_map(file: str, relative: str | None, folder: Path, fingerprint: str) -> str:
    """Return where a stored path leads now. Version 2 had an absolute and a `relative` one."""
    name, noted = PureWindowsPath(file).name, file
    with suppress(OSError):
        noted = _note_of(fingerprint).read_text("utf-8", "surrogateescape")
    paths = (file, relative or file, noted, name, f"../{name}")
    guesses = (folder / os.path.expanduser(path) for path in paths if "\0" not in path)  # noqa: PTH111
    return next((str(guess.resolve()) for guess in guesses if os.path.isfile(guess)), file)  # noqa: PTH113


def _note_of(fingerprint: str) -> Path:
    return cache_folder("map-paths") / digest(fingerprint)
