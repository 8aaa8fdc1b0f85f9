import threading
from contextlib import contextmanager

import pandas as pd
import pytest

import netroute as nr
from netroute.desk.desk import Desk
from netroute.desk.server import listen, server_for
from tests.export.conftest import HOSTILE
from tests.oracles.towns import stops_at

STOPS = stops_at(
    (0, 0), (900, 10), (1500, 10), (2100, 10), (10, 900), (10, 1500), (10, 2100), (1500, 1510),
    name=["Depot", "Baker", "Butcher", HOSTILE[1], "Hotel", "School", "Clinic", "Mill"],
    demand=[0, 3, 3, 3, 3, 3, 3, 20],
    service=[10] * 8,
    latest=["", "08:40", "", "", "08:40", "", "", ""],
).assign(id=["d", "e1", "e2", "e3", "n1", "n2", "n3", "big"])  # fmt: skip


@pytest.fixture
def plan_file(town_file, tmp_path):
    rows = [
        (name, own)
        for name in ("east", "north")
        for own in ("d", *(f"{name[0]}{k}" for k in (1, 2, 3)), "d")
    ]
    schedule = pd.DataFrame([*rows, ("", "big")], columns=["vehicle", "id"]).assign(
        reason="too heavy"
    )
    fleet = pd.DataFrame({"id": ["east", "north", "spare"], "capacity": 12})
    nr.evaluate(schedule, stops=STOPS, fleet=fleet, network=town_file).plan.save(tmp_path)
    return tmp_path / "plan.json"


@contextmanager
def serving(file):
    with listen(0) as listener:
        server, address = server_for(Desk(file, None, None), listener)
        (thread := threading.Thread(target=server.run, args=[[listener]])).start()
        try:
            yield address
        finally:
            server.should_exit = True
            thread.join()


@pytest.fixture
def address(plan_file):
    with serving(plan_file) as address:
        yield address


def saved(plan_file):
    return nr.Plan.load(plan_file.with_name("plan-desk") / "plan.json")


def calls(plan_file):
    return {route.vehicle: route.calls for route in saved(plan_file).routes}
