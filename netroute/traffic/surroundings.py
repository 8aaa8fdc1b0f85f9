"""Where each edge lies in the city: how built-up it is there, and where the centre is."""

import numpy as np
from scipy.ndimage import gaussian_filter

from netroute.common.arrays import Floats
from netroute.common.geo import great_circle, plane_scale
from netroute.network.roads import Roads
from netroute.network.tags import ROAD_CLASSES

_CELL_M = 200.0  # The smallest cell of the grid on which junctions are counted.
_MOST_CELLS = 1000  # Along one side of the grid. A larger map gets larger cells.
_DISTRICT_M = 600.0  # The smoothing radius for telling how built-up an edge's surroundings are.
_CENTRE_M = 1200.0  # The smoothing radius for finding the centre.
# The junctions a km² at which countryside becomes suburb, and suburb becomes city.
_DENSITY_STEPS = (15, 45)
_LOAD_SHARES = np.array([0.75, 0.9, 1.0])  # The load in each of the three, relative to the city.


def built_up_share(roads: Roads) -> Floats:
    """Estimate each edge's load relative to the same road in the city, from junction density."""
    density = _junction_density(roads, _DISTRICT_M)
    of_edges = (density[roads.edges.tail] + density[roads.edges.head]) / 2
    return np.asarray(_LOAD_SHARES[np.digitize(of_edges, _DENSITY_STEPS)])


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
    streets = roads.edges[roads.streets]
    streets = streets[streets.road_class < ROAD_CLASSES.index("service")]
    branches = np.bincount(np.append(streets.tail, streets.head), minlength=len(roads.junctions))
    metres = roads.junction_positions * plane_scale(roads.junction_positions)
    cell = max(_CELL_M, np.ptp(metres, axis=0).max() / _MOST_CELLS)
    east, north = ((metres - metres.min(axis=0)) // cell).astype(int).T
    grid = np.zeros((east.max() + 1, north.max() + 1))
    np.add.at(grid, (east, north), (branches > 2) * 1e6 / cell**2)
    return np.asarray(gaussian_filter(grid, radius_m / cell, mode="constant")[east, north])
