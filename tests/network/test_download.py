"""Downloads, against a server of our own on the loopback interface."""

import json
import os
import shutil
import threading
import time
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace
from urllib.parse import parse_qs

import osmnx
import pytest
import requests
import shapely

import netroute as nr
from netroute.common.cache import cache_folder
from netroute.network.sources import services
from tests.oracles.towns import add_scenery, grid_town, lon_lat, random_stops, stops_at

TOWN = grid_town(1, 8)
SCENIC = add_scenery(grid_town(1, 8))


def place(side_m=2100):
    outline = shapely.box(*lon_lat((0, 0)), *lon_lat((side_m, side_m)))
    fields = {"importance": 1, "lat": 45, "lon": 11, "boundingbox": [45, 46, 11, 12]}
    return [{"geojson": outline.__geo_interface__, "display_name": "Gridville", **fields}]


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.queries.append(self.path)
        self.answer(self.server.place)

    def do_POST(self):
        query = parse_qs(self.rfile.read(int(self.headers["Content-Length"])).decode())["data"][0]
        self.server.queries.append(query)
        wanted = [e for e in TOWN.elements() if (e["type"] == "relation") == ("relation" in query)]
        self.answer({"elements": list(SCENIC.elements()) if "park" in query else wanted})

    def answer(self, document):
        status, body, *retry_after = (
            self.server.script.pop(0) if self.server.script else (200, None)
        )
        self.server.requests.append((self.path, self.headers["User-Agent"]))
        self.send_response(status)
        for value in retry_after:
            self.send_header("Retry-After", value)
        self.end_headers()
        self.wfile.write((json.dumps(document) if body is None else body).encode())

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch, tmp_path):
    """Put (status, body) pairs in its `script` to replace the next replies."""
    with HTTPServer(("127.0.0.1", 0), Handler) as httpd:
        httpd.queries, httpd.script, httpd.place = [], [], place()
        httpd.requests, httpd.pauses = [], []
        monkeypatch.setattr(
            services, "time", SimpleNamespace(sleep=httpd.pauses.append, time=time.time)
        )
        for name in ("overpass_url", "nominatim_url"):
            monkeypatch.setattr(osmnx.settings, name, f"http://127.0.0.1:{httpd.server_port}")
            monkeypatch.delenv(f"NETROUTE_{name.upper()}", raising=False)
        monkeypatch.setenv("NETROUTE_CACHE", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr(services, "RETRY_PAUSES_S", (0, 0))
        monkeypatch.chdir(tmp_path)
        threading.Thread(target=httpd.serve_forever, args=(0.01,), daemon=True).start()
        yield httpd
        httpd.shutdown()


def test_a_place_comes_with_its_restrictions_and_is_fetched_once(server, town, tmp_path):
    settings = dict(vars(osmnx.settings))
    name = 'Gridville"];out meta;'
    assert nr.Network.from_place(name).roads.fingerprint == town.roads.fingerprint
    assert nr.Network.from_place(name).summary == town.summary
    assert len(server.queries) == 4
    assert not any("Gridville" in query for query in server.queries[1:])
    assert vars(osmnx.settings) == settings
    assert [path.name for path in tmp_path.iterdir()] == ["cache"]


def test_with_no_map_the_area_around_the_stops_is_planned(server, monkeypatch):
    monkeypatch.setattr(os, "cpu_count", lambda: 1)  # Or a second process compiles for this cache.
    stops = random_stops(1, 6, 8)
    assert nr.plan_tours(stops, iterations=50).summary["served"] == 5
    numbers = list(map(float, server.queries[0].split('poly:"')[1].split('"')[0].split()))
    area = shapely.Polygon(zip(numbers[1::2], numbers[::2], strict=True))
    assert area.contains(shapely.multipoints(stops[["lon", "lat"]].to_numpy()).buffer(0.01))


def test_a_stop_on_another_continent_does_not_widen_the_download(server):
    with pytest.warns(nr.NetrouteWarning, match="leaves out 1 of the stops"):
        nr.Network.from_stops(stops_at((0, 0), (300, 0), (4e6, -3e6)))


def test_a_busy_server_is_tried_again(server, town):
    server.script = [(429, "slow down"), (504, "busy", "75")]
    assert nr.Network.from_stops(stops_at((0, 0))).summary == town.summary
    assert server.pauses == [30, 75]


def test_a_server_that_asks_for_an_hour_is_not_waited_for(server):
    server.script = [(429, "slow down", "Fri, 01 Jan 2100 00:00:00 GMT")]
    with pytest.raises(nr.DownloadError, match="HTTP 429"):
        nr.Network.from_stops(stops_at((0, 0)))
    assert server.pauses == []


@pytest.mark.parametrize("ending", ["/api", "/api/", "/api/interpreter"])
def test_requests_have_our_name_and_either_form_of_the_address(server, monkeypatch, ending):
    monkeypatch.setenv("NETROUTE_OVERPASS_URL", f"http://127.0.0.1:{server.server_port}{ending}")
    nr.Network.from_stops(stops_at((0, 0)))
    assert set(server.requests) == {("/api/interpreter", f"netroute/{nr.__version__}")}


def test_the_client_outwaits_the_query_and_does_not_send_it_again(server, monkeypatch):
    waits = []

    def time_out(_method, _url, data, timeout, **_):
        waits.append(timeout - int(data["data"].split("timeout:")[1].split("]")[0]))
        raise requests.ReadTimeout

    monkeypatch.setattr(requests, "request", time_out)
    with pytest.raises(nr.DownloadError, match="took too long"):
        nr.Network.from_stops(stops_at((0, 0)))
    assert waits == [60]


def test_a_download_has_the_scenery_that_a_file_has(server, tmp_path):
    downloaded = nr.Network.from_stops(stops_at((0, 0))).roads.scenery
    read = nr.Network.from_file(SCENIC.write(tmp_path / "town.osm")).roads.scenery
    assert len(read.kinds) == 5
    assert downloaded.points.tolist() == read.points.tolist()


def test_the_roads_are_planned_on_when_the_scenery_fails(server, town):
    server.script = [(200, None), (200, None), (400, "no")]
    with pytest.warns(nr.NetrouteWarning, match="not the water"):
        assert nr.Network.from_stops(stops_at((0, 0))).summary == town.summary


def test_the_warning_tells_how_to_get_the_missing_scenery(server):
    server.script = [(200, None), (200, None), (400, "no")]
    with pytest.warns(nr.NetrouteWarning, match="delete the folder") as caught:
        assert not len(nr.Network.from_stops(stops_at((0, 0))).roads.scenery.kinds)
    shutil.rmtree(str(caught[0].message).partition("delete the folder ")[2].removesuffix("."))
    assert len(nr.Network.from_stops(stops_at((0, 0))).roads.scenery.kinds) == 5


def test_a_large_area_is_fetched_in_parts(server, town):
    network = nr.Network.from_stops(stops_at((0, 0), (80e3, 0), (0, 80e3), (80e3, 80e3)))
    assert len(server.queries) == 3 * 4
    assert network.summary == town.summary


@pytest.mark.parametrize(("status", "tries"), [(429, 3), (504, 3), (400, 1)])
def test_retries_are_bounded(server, status, tries):
    server.script = [(status, "no")] * 9
    with pytest.raises(nr.DownloadError, match=f"HTTP {status}.*--network"):
        nr.Network.from_stops(stops_at((0, 0)))
    assert len(server.queries) == tries


@pytest.mark.parametrize("good_replies", [0, 1])
@pytest.mark.parametrize(
    "body",
    [
        '{"elements": [], "remark": "runtime error: Query timed out"}',
        '{"elements": [{"type": "way", "id": 1, "nodes": [1, 2]}]}',
        '{"elements": [{"type": "no',
        "<html>Log in to the hotel network</html>",
    ],
)
def test_a_partial_reply_is_refused_and_not_cached(server, town, body, good_replies):
    server.script = [(200, None)] * good_replies + [(200, body)]
    with pytest.raises(nr.DownloadError, match=r"partial|broken"):
        nr.Network.from_stops(stops_at((0, 0)))
    assert nr.Network.from_stops(stops_at((0, 0))).summary == town.summary


@pytest.mark.parametrize(
    ("reply", "message"), [([], "knows no area called 'Atlantis'"), (place(200_000), "limited to")]
)
def test_an_unknown_or_vast_place_is_refused(server, reply, message):
    server.place = reply
    with pytest.raises(nr.InputError, match=message):
        nr.Network.from_place("Atlantis")
    assert len(server.queries) == 1


def test_recorded_replies_give_a_network(server, data):
    replies = [
        (data / "osm" / f"{s}-piedmont.json").read_text("utf-8") for s in ("nominatim", "overpass")
    ]
    server.script = [(200, reply) for reply in (*replies, *['{"elements": []}'] * 2)]
    assert nr.Network.from_place("Piedmont, California").summary["junctions"] > 500


def test_a_place_without_importance_is_read(server):
    del server.place[0]["importance"]
    assert nr.Network.from_place("Gridville").summary["edges"] > 100


def test_a_damaged_download_is_fetched_again(server):
    summary = nr.Network.from_place("Gridville").summary
    for file in cache_folder("downloads").iterdir():
        packed = file.read_bytes()
        file.write_bytes(packed[:12] + b"\xff" * 20 + packed[32:])
    shutil.rmtree(cache_folder("networks"))
    asked = len(server.queries)
    assert nr.Network.from_place("Gridville").summary == summary
    assert len(server.queries) == 2 * asked
