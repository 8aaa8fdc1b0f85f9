"""Arcs on a real Dask scheduler with worker processes, on the loopback interface."""

import os
import signal
from contextlib import contextmanager

import numpy as np
import pytest

import netroute as nr
from netroute.arcs import build
from netroute.arcs.filling import limits
from tests.oracles.towns import random_stops

distributed = pytest.importorskip("distributed")

STOPS = random_stops(seed=3, count=60, size=8)


@pytest.fixture(scope="module")
def client():
    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(host="127.0.0.1", **options) as cluster,
        cluster.get_client() as made,
    ):
        yield made


@pytest.fixture(scope="module")
def expected(town):
    return nr.virtual_arcs(town, STOPS, threads=1)


def assert_identical(arcs, expected):
    (arcs,), (expected,) = arcs.arc_tables, expected.arc_tables
    np.testing.assert_equal(arcs.functions, expected.functions)
    np.testing.assert_array_equal(arcs.attributes, expected.attributes)


def test_threads_a_client_and_an_address_give_identical_arcs(town, client, expected):
    for options in ({"threads": 2}, {"client": client}, {"client": client.scheduler.address}):
        assert_identical(nr.virtual_arcs(town, STOPS, **options), expected)
    left = client.run(
        lambda dask_worker: [name for name in dask_worker.plugins if "netroute" in name]
    )
    assert list(left.values()) == [[], []]


@pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="sends a POSIX signal")
@pytest.mark.parametrize("job", ["matrix", "large plan"])
def test_killing_a_worker_midway_changes_nothing(town, client, expected, monkeypatch, job):
    monkeypatch.setattr(limits, "MOST_STOPS_ON_WHOLE_ARCS", 0)
    options = {"network": town, "capacity": 50, "iterations": 500}
    on_threads = nr.plan_tours(STOPS, **options)
    client.wait_for_workers(2)
    victims = list(client.run(os.getpid).values())[:1]

    @contextmanager
    def kill_after_a_tenth(_title):
        def report(share, _state):
            if share > 0.1 and victims:
                os.kill(victims.pop(), signal.SIGKILL)

        yield report

    monkeypatch.setattr(build, "stage", kill_after_a_tenth)
    if job == "matrix":
        assert_identical(nr.virtual_arcs(town, STOPS, client=client), expected)
    else:
        assert nr.plan_tours(STOPS, client=client, **options).routes == on_threads.routes
    assert not victims


def test_a_scheduler_without_workers_says_so(town):
    options = {"n_workers": 0, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(**options) as cluster,
        cluster.get_client() as idle,
        pytest.raises(nr.NetrouteWarning, match="has no workers"),  # Tests make warnings errors.
    ):
        nr.virtual_arcs(town, STOPS[:3], client=idle)
