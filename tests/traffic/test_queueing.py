import numpy as np
import pytest

from netroute.traffic.queueing import (
    INTENSITIES,
    MODELS,
    Queue,
    backlog,
    mean_wait,
    slowdown,
    speed_share,
)


@pytest.mark.parametrize(
    ("rho", "queue", "waits"),
    [
        (0.5, Queue(1, 0.25, 1), {"whitt": 0.6159, "kingman": 0.625, "klb": 0.625, "mg1": 0.625}),
        (0.7, Queue(0.5, 0.5, 1), {"whitt": 1.0217, "kingman": 1.1667, "klb": 1.0862}),
        (0.7, Queue(0.5, 0.5, 2), {"whitt": 0.4095, "kingman": 0.4969}),
        (0.85, Queue(0.25, 1, 3), {"whitt": 0.9201, "kingman": 1.0318}),
        (0.8, Queue(2, 0.5, 1), {"whitt": 5.0, "kingman": 5.0, "klb": 4.7561, "mm1": 4.0}),
    ],
)
def test_reference_values(rho, queue, waits):
    found = {name: mean_wait(np.array([rho]), queue._replace(model=name))[0] for name in waits}
    assert found == pytest.approx(waits, abs=1e-4)


@pytest.mark.parametrize("model", MODELS)
def test_a_markovian_queue_gives_greenshields_line_in_every_model(model):
    queue, load = Queue(1, 1, 1, model), np.linspace(0, 0.99, 30)
    np.testing.assert_allclose(speed_share(INTENSITIES, queue), 1 - INTENSITIES, atol=1e-9)
    np.testing.assert_allclose(1 / slowdown(load, queue), (1 + np.sqrt(1 - load)) / 2, atol=1e-3)


@pytest.mark.parametrize(("rate", "share"), [("linear", 0.8), ("exponential", np.exp(-0.2))])
def test_a_service_rate_may_fall_with_the_density(rate, share):
    assert speed_share(np.array([0.5]), Queue(1, 1, 1, "mm1", rate, 0.4)) == pytest.approx(
        0.5 * share
    )


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("queue", [Queue(0.01, 0, 4), Queue(10, 10, 2), Queue(0.5, 2, 1)])
def test_speed_falls_with_the_load_and_never_reaches_zero(model, queue):
    factors = slowdown(np.linspace(0, 1.5, 200), queue._replace(model=model))
    assert np.all((np.diff(factors) >= -1e-12) & (factors[1:] < 10))


def test_excess_demand_queues_into_the_next_slots_and_past_midnight():
    assert backlog(np.array([0.9, 0.5, 0.5, 1.2]), 100) == pytest.approx([15, 5, 0, 10])
