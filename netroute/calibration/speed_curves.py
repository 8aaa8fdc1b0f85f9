"""Fits speed curves to observations."""

from collections.abc import Callable, Iterable
from itertools import product
from typing import NamedTuple, TypeVar

import numpy as np
from scipy.optimize import least_squares

from netroute.common.arrays import Floats
from netroute.traffic.queueing import Queue, slowdown, speed_share

Shape = TypeVar("Shape")
# v / v_free, from the curve's shape, the flow over the capacity, and the lanes.
Curve = Callable[[Shape, Floats, int], Floats]

# The capacities tried for a site, relative to its 99th percentile flow. The largest suit sites
# whose speed hardly falls with flow.
_CAPACITIES = np.array([0.95, 1, 1.05, 1.1, 1.2, 1.35, 1.5, 1.75, 2, 2.5, 3, 4, 6, 10, 30])
_BPR_CAPACITIES = np.geomspace(0.2, 300, 45)  # Likewise, for the BPR curve.
_BPR_POWERS = (0.25, 0.5, 0.75, 1.0, 1.5, 2.0, 3.0, 4.0, 6.0)  # The exponents tried.
_VARIABILITIES = (0.25, 0.5, 1.0, 2.0)  # The squared coefficients of variation tried.
_DECLINES = (0.0, 0.5, 1.5, 4.0)  # The values of `Queue.decline` tried.
_LANES_TRIED = (1, 2, 3, 4, 5)
_MOST_OBSERVATIONS = 1500  # A site with more is thinned, for speed.


class Observations(NamedTuple):
    """The measured flows (cars an hour) and speeds (km/h) of one site."""

    flow: Floats
    speed: Floats
    lanes: int


class SiteFit(NamedTuple):
    """The fitted free speed and capacity (cars an hour) of one site."""

    free_kph: float
    capacity: float
    error: float  # The sum of the absolute errors.


class Diagram(NamedTuple):
    """A fundamental diagram: the speed at every density, on the free and the congested branch."""

    queue: Queue
    free_kph: float
    jam_density: float

    def speed(self, density: Floats) -> Floats:
        """Compute the speed in km/h at each density."""
        return self.free_kph * speed_share(
            np.minimum(density / self.jam_density, 0.999), self.queue
        )


def queue_curve(queue: Queue, load: Floats, lanes: int) -> Floats:
    """Compute v / v_free at each load (flow over capacity) by the queueing model."""
    return 1 / slowdown(load, queue._replace(servers=lanes))


def bpr_curve(power: float, load: Floats, lanes: int) -> Floats:
    """Compute v / v_free at each load by the Bureau of Public Roads' curve.

    Fixing its factor at 0.15 loses no generality, because the capacity is fitted.
    """
    return np.asarray(1 / (1 + 0.15 * load**power))


def fit_queue(sites: list[Observations], model: str) -> tuple[Queue, list[SiteFit]]:
    """Fit one queue for all sites, and a free speed and a capacity for each site."""
    shapes = (
        Queue(variability, variability, 1, model, "exponential" if decline else "constant", decline)
        for variability, decline in product(_VARIABILITIES, _DECLINES)
    )
    return _fit_best_shape(sites, queue_curve, shapes, _CAPACITIES)


def fit_bpr(sites: list[Observations]) -> tuple[float, list[SiteFit]]:
    """Fit one BPR power for all sites and, like `fit_queue`, two parameters for each site."""
    return _fit_best_shape(sites, bpr_curve, _BPR_POWERS, _BPR_CAPACITIES)


def _fit_best_shape(
    sites: list[Observations], curve: Curve[Shape], shapes: Iterable[Shape], capacities: Floats
) -> tuple[Shape, list[SiteFit]]:
    """Fit every site with each curve shape, and return the shape and fits of least total error."""
    fits = (
        (shape, [_fit_site(site, curve, shape, capacities) for site in sites]) for shape in shapes
    )
    return min(fits, key=lambda fit: sum(site.error for site in fit[1]))


def _fit_site(site: Observations, curve: Curve[Shape], shape: Shape, relative: Floats) -> SiteFit:
    """Fit a site's free speed and capacity, trying the `relative` capacities.

    The error is absolute rather than squared, so that a jam or a faulty hour has little weight.
    """
    step = 1 + len(site.flow) // _MOST_OBSERVATIONS
    flow, speed = site.flow[::step], site.speed[::step]
    capacities = relative * max(np.quantile(flow, 0.99), 1.0)
    shares = curve(shape, flow / capacities[:, None], site.lanes)
    free = np.median(speed / shares, axis=1)
    errors = np.abs(free[:, None] * shares - speed).sum(axis=1)
    best = errors.argmin()
    return SiteFit(float(free[best]), float(capacities[best]), float(errors[best] * step))


def fit_diagram(density: Floats, speed: Floats, model: str, lanes: int | None) -> Diagram:
    """Fit speed against density by least squares. Without `lanes`, the lanes are fitted too.

    Each range of density gets about equal weight, or the few jams would count for nothing.
    """
    bins = (20 * density / density.max()).astype(int)
    weights = np.sqrt(1 / np.maximum(np.bincount(bins), 10)[bins])

    def diagram(values: Floats, servers: int) -> Diagram:
        free, jam, arrival, service, decline = values.tolist()
        return Diagram(Queue(arrival, service, servers, model, "exponential", decline), free, jam)

    def residuals(values: Floats, servers: int) -> Floats:
        return np.asarray(weights * (diagram(values, servers).speed(density) - speed))

    top_kph, densest = np.quantile(speed, 0.95), density.max()
    bounds = ([0.5 * top_kph, 0.5 * densest, 0.01, 0, 0], [2 * top_kph, 20 * densest, 10, 10, 5])
    fits = {
        (servers, a): least_squares(
            residuals,
            [top_kph, 1.2 * densest, a, a, 0.2],
            bounds=bounds,
            x_scale="jac",
            args=(servers,),
        )
        for servers, a in product([lanes] if lanes else _LANES_TRIED, (0.5, 5))
    }
    best = min(fits, key=lambda key: fits[key].cost)
    return diagram(fits[best].x, best[0])
