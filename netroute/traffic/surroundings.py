"""Where each edge lies in the city: how built-up it is there, and where the centre is."""

import numpy as np
from scipy.ndimage import gaussian_filter

from netroute.common.arrays import Flags, Floats
from netroute.common.geo import great_circle
from netroute.network.roads import Roads
from netroute.traffic.parameters import Bustle

_CELL_M = 200.0  # The smallest cell of the grid on which junctions are counted.
_MOST_CELLS = 1000  # Along one side of the grid. A larger map gets larger cells.
_DISTRICT_M = 600.0  # The smoothing radius for telling how built-up an edge's surroundings are.
_BLOCKS_M = 400.0  # The smoothing radius for side friction.
_MOST_JUNCTIONS = 150.0  # A km². The fit has seen no denser district, so none counts for more.
_CENTRE_M = 1200.0  # The smoothing radius for finding the centre.
# The junctions a km² at which countryside becomes suburb, and suburb becomes city.
_DENSITY_STEPS = (15, 45)
_LOAD_SHARES = np.array([0.75, 0.9, 1.0])  # The load in each of the three, relative to the city.


def built_up_share(roads: Roads) -> Floats:
    """Estimate each edge's load relative to the same road in the city, from junction density."""
    density = _junction_density(roads, _DISTRICT_M)
    of_edges = (density[roads.edges.tail] + density[roads.edges.head]) / 2
    return np.asarray(_LOAD_SHARES[np.digitize(of_edges, _DENSITY_STEPS)])


def district_densities(roads: Roads) -> tuple[Floats, Floats]:
    """Estimate the street junctions and the signalled junctions a km² around each edge."""
    has_lights = np.bincount(roads.edges.head, roads.edges.signals, len(roads.junctions)) > 0
    junctions, signals = (
        _density(roads, flagged, _BLOCKS_M) for flagged in (roads.branches > 2, has_lights)
    )
    tails, heads = roads.edges.tail, roads.edges.head
    return (junctions[tails] + junctions[heads]) / 2, (signals[tails] + signals[heads]) / 2


def bustle_density(junctions: Floats, signals: Floats, bustle: Bustle) -> Floats:
    """Combine the densities of junctions and signals into the one that side friction grows with."""
    by_signals = bustle.per_signal * signals / (signals + bustle.half_signals)
    return bustle.per_junction * np.minimum(junctions, _MOST_JUNCTIONS) / 100 + by_signals


def find_centre(roads: Roads) -> tuple[float, float]:
    """Find the (lat, lon) of the junction around which junctions are densest."""
    lon, lat = roads.junction_positions[_junction_density(roads, _CENTRE_M).argmax()]
    return float(lat), float(lon)


def inbound_sign(roads: Roads, centre: tuple[float, float]) -> Floats:
    """Return 1 for each edge that leads towards the centre, -1 if away, and 0 if across."""
    to_centre = great_circle(roads.junction_positions, np.array(centre[::-1]))
    approach = to_centre[roads.edges.tail] - to_centre[roads.edges.head]
    return np.asarray(np.sign(approach) * (np.abs(approach) > roads.edges.length / 3))


def _junction_density(roads: Roads, radius_m: float) -> Floats:
    """Estimate the street junctions a km² around each junction.

    Service roads are left out, or car parks would pass for city centres.
    """
    return _density(roads, roads.branches > 2, radius_m)


def _density(roads: Roads, flagged: Flags, radius_m: float) -> Floats:
    """Estimate the flagged junctions a km² around each junction."""
    metres = roads.junction_positions * roads.scale
    cell = max(_CELL_M, np.ptp(metres, axis=0).max() / _MOST_CELLS)
    east, north = ((metres - metres.min(axis=0)) // cell).astype(int).T
    grid = np.zeros((east.max() + 1, north.max() + 1))
    np.add.at(grid, (east, north), flagged * 1e6 / cell**2)
    return np.asarray(gaussian_filter(grid, radius_m / cell, mode="constant")[east, north])
