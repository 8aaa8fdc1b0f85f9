"""The desk's guards and its memory, on a server of the test's own."""

import json
import shutil
import socket
import subprocess
import sys
from urllib.parse import urlsplit

import numpy as np
import pytest
import requests

import netroute as nr
from netroute.desk.desk import Desk
from netroute.desk.history import History, StaleError
from netroute.desk.server import MOST_SHEET_BYTES, listen
from tests.desk.conftest import calls, saved
from tests.oracles.stored import assert_holds_all
from tests.oracles.towns import lat_lon

MOVE = {"revision": 0, "events": [{"type": "move", "id": "e3", "vehicle": "north"}]}


@pytest.fixture
def http():
    with requests.Session() as session:
        session.trust_env = False
        yield session


def test_it_listens_on_loopback_only_and_names_a_taken_port():
    with listen(0) as listener:
        host, port = listener.getsockname()
        assert (host, listener.family) == ("127.0.0.1", socket.AF_INET)
        with pytest.raises(nr.InputError, match=f"Cannot listen on port {port}"):
            listen(port)


@pytest.mark.parametrize(
    ("token", "headers"),
    [
        ("", {}),
        ("wrong/", {}),
        ("é/", {}),
        (None, {"Host": "desk.example"}),
        (None, {"Origin": "http://desk.example"}),
        (None, {"Origin": "null"}),
    ],
)
def test_a_wrong_token_host_or_origin_changes_and_shows_nothing(
    address, plan_file, http, token, headers
):
    base = address if token is None else f"http://{urlsplit(address).netloc}/{token}"
    assert http.get(f"{base}state", headers=headers).status_code == 403
    assert http.post(f"{base}events", json=MOVE, headers=headers).status_code == 403
    assert "e3" in calls(plan_file)["east"]


@pytest.mark.parametrize(
    "name", ["plan.json", "journal.json", "..%2Fplan.json", "phone?vehicle=../plan"]
)
def test_only_its_own_pages_are_served(address, http, name):
    assert http.get(address + name).status_code == 404


def test_pages_run_only_their_own_scripts_and_keep_the_token(address, http):
    headers = http.get(address).headers
    assert headers["content-security-policy"].startswith("default-src 'self';")
    assert headers["referrer-policy"] == "same-origin"


@pytest.mark.parametrize(
    ("path", "body", "status", "message"),
    [
        ("sheet?revision=0", b"x" * (MOST_SHEET_BYTES + 1), 413, "at most 10 MB"),
        ("sheet?revision=0&name=new.csv", b"id,lat,lon\nx,95,0\n", 400, "new.csv, row 2"),
        ("events", b"{", 400, "truncated"),
        (
            "events",
            b'{"revision": 0, "events": [{"type": "cancel", "id": "zz"}]}',
            400,
            "no stop 'zz'",
        ),
        ("clock", b'{"revision": 0, "at": "noon"}', 400, "not a time"),
        ("undo", b'{"revision": 0}', 400, "nothing to undo"),
    ],
    ids=range(6),
)
def test_bad_input_gets_its_message_and_the_desk_goes_on(
    address, http, path, body, status, message
):
    reply = http.post(address + path, data=body)
    assert (reply.status_code, message in reply.json()["error"]) == (status, True)
    assert http.post(f"{address}events", json=MOVE).ok


def test_the_work_is_there_after_a_kill_and_the_opened_plan_is_kept(plan_file, http):
    first = plan_file.read_bytes()
    command = [sys.executable, "-m", "netroute", "desk", plan_file, "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert http.post(f"{process.stdout.readline().strip()}events", json=MOVE).ok
        finally:
            process.kill()
    state = Desk(plan_file, None, None).state()
    assert (state["undo"], plan_file.read_bytes()) == ("Move e3 to north", first)
    assert "e3" in calls(plan_file)["north"]


def test_a_second_desk_overwrites_nothing(plan_file):
    one, other = (Desk(plan_file, None, None) for _ in range(2))
    one.apply(0, MOVE["events"])
    with pytest.raises(StaleError):
        other.apply(0, [{"type": "cancel", "id": "e1"}])
    assert (other.state()["undo"], saved(plan_file).cancelled) == ("Move e3 to north", [])


def test_a_new_plan_of_the_same_name_gets_a_new_folder(plan_file):
    Desk(plan_file, None, None).apply(0, MOVE["events"])
    plan_file.write_text(plan_file.read_text() + " ")
    assert Desk(plan_file, None, None).history.folder.name == "plan-desk-2"
    assert "e3" in calls(plan_file)["north"]


def test_a_stored_desk_opens_whole(fixtures, tmp_path, monkeypatch):
    monkeypatch.setenv("NETROUTE_CACHE", str(tmp_path / "cache"))  # One that knows no map.
    shutil.copytree(fixtures / "desk-v1", tmp_path, dirs_exist_ok=True)
    history = History(tmp_path / "plan.json")
    assert (history.folder.name, history.labels) == ("plan-desk", (None, "Move a to north"))
    history.go(1)
    assert history.load().settings.replanning.locked == ["north"]
    step = history.folder / "steps" / "1.json"
    assert_holds_all(nr.Plan.load(step), step)


def random_event(random, plan):
    name, vehicle = (
        str(random.choice(plan.stops["id"][1:])),
        str(random.choice(["east", "north", "spare"])),
    )
    place = dict(zip(("lat", "lon"), lat_lon((random.uniform(0, 2100), 610)), strict=True))
    events = {
        "move": {"id": name, "vehicle": vehicle, "after": random.choice([None, "d"])},
        "lock": {"vehicle": vehicle},
        "unlock": {"vehicle": vehicle},
        "cancel": {"id": name},
        "relocate": {"id": name, **place},
        "order": {"demand": 2, "service": 10, "latest": "10:00", **place},
    }
    kind = str(random.choice(list(events), p=[0.5, 0.05, 0.2, 0.07, 0.08, 0.1]))
    return {"type": kind, **events[kind]}


@pytest.mark.filterwarnings("ignore::netroute.NetrouteWarning")
def test_after_200_random_actions_the_page_shows_what_evaluate_finds(plan_file, town):
    desk, random, done = Desk(plan_file, None, None), np.random.default_rng(0), 0
    first, shown = json.loads(saved(plan_file).to_json()), set()
    while done < 200:
        try:
            revision, plan = desk.history.revision, saved(plan_file)
            is_undo = random.random() < 0.1
            state = (
                desk.go(revision, -1)
                if is_undo
                else desk.apply(revision, [random_event(random, plan)])
            )
        except nr.InputError:
            continue
        done, messages = done + 1, [own["message"] for own in state["plan"]["violations"]]
        if done % 5 == 0:
            found = nr.evaluate(saved(plan_file), network=town).violations
            assert sorted(messages) == sorted(own.message for own in found)
            shown.update(own.kind for own in found)
    assert {"late", "capacity"} <= shown
    while desk.state()["undo"]:
        desk.go(desk.history.revision, -1)
    assert json.loads(saved(plan_file).to_json()) == first
