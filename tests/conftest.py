import os
import shutil
import socket
import tempfile
from pathlib import Path

import pytest

# Tests leave the user's cache alone. Kernels are kept between runs, as they are slow to compile.
os.environ.setdefault("NETROUTE_CACHE", str(Path(tempfile.gettempdir()) / "netroute-tests"))

import netroute as nr
from tests.oracles.towns import grid_town, random_stops


@pytest.fixture(autouse=True)
def _loopback_only(monkeypatch):
    """No test reaches the internet, whatever the code under test tries."""
    resolve = socket.getaddrinfo

    def resolve_loopback(host, *args, **kwargs):
        assert host in ("127.0.0.1", "localhost"), f"a test tried to reach {host}"
        return resolve(host, *args, **kwargs)

    monkeypatch.setattr(socket, "getaddrinfo", resolve_loopback)


@pytest.fixture(scope="session")
def data():
    """The folder of real maps and benchmark instances, which are not part of the repository."""
    folder = Path(os.environ.get("NETROUTE_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("no real data: set NETROUTE_DATA, as docs/development.md explains")
    return folder


@pytest.fixture(scope="session")
def town_file(tmp_path_factory):
    return grid_town(seed=1, size=8).write(tmp_path_factory.mktemp("town") / "town.osm")


@pytest.fixture(scope="session")
def town(town_file):
    return nr.Network.from_file(town_file)


@pytest.fixture(scope="session")
def town_stops():
    return nr.read_stops(random_stops(seed=1, count=14, size=8))


@pytest.fixture(scope="session")
def town_arcs(town, town_stops):
    return nr.virtual_arcs(town, town_stops)


@pytest.fixture(scope="session")
def town_plan(town_stops, town_arcs):
    return nr.solve(nr.Problem(town_stops, nr.Fleet(capacity=30), town_arcs), iterations=2000)


@pytest.fixture(scope="session")
def fixtures():
    """The files that earlier releases stored."""
    return Path(__file__).parent / "fixtures"


@pytest.fixture(scope="module")
def browser():
    """That in CHROMIUM or on the PATH, or else the one that `playwright install` fetched."""
    from playwright.sync_api import sync_playwright

    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
    found = os.environ.get("CHROMIUM") or shutil.which("chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=found, args=quiet)
