"""Where downloads, built and prepared networks, and compiled kernels are kept."""

import hashlib
import os
import re
from functools import cache
from pathlib import Path

import platformdirs

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(r"^from (netroute\.[\w.]+) import", re.MULTILINE)


def cache_folder(kind: str) -> Path:
    """Return the cache's folder for one kind of content. The folder may not exist yet."""
    root = os.environ.get("NETROUTE_CACHE") or platformdirs.user_cache_dir("netroute")
    return Path(root).expanduser() / kind


def digest(*parts: str | bytes) -> str:
    """Return a short hash of the parts."""
    total = hashlib.sha256()
    for part in parts:
        total.update(hashlib.sha256(part.encode() if isinstance(part, str) else part).digest())
    return total.hexdigest()[:24]


@cache
def source_digest(module: str) -> str:
    """Hash the source of a netroute module, and of all netroute modules that it depends on.

    Only top-level `from netroute... import` lines count as dependencies.
    """
    source = _PACKAGE.joinpath(*module.split(".")[1:]).with_suffix(".py").read_text("utf-8")
    return digest(source, *map(source_digest, _IMPORT.findall(source)))
