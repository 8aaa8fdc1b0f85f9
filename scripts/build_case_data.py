"""Writes the made-up customers and zones in data/.

python scripts/build_case_data.py padua-centre.graphml bologna.osm.pbf
"""

import sys
import tempfile
from pathlib import Path

import geopandas as gpd
import networkx as nx
import numpy as np
import pandas as pd
import shapely

import netroute as nr
from netroute import samples

DATA = Path(__file__).parents[1] / "data"
CUSTOMERS = 60
INTERPORTO = (11.937, 45.389)
PADUA = shapely.Point(11.876, 45.407)
METRES_A_DEGREE = 111_195
STREETS = ["residential", "tertiary", "secondary", "unclassified"]


def circle(centre, metres):
    stretch = np.array([1 / np.cos(np.radians(centre.y)), 1]) / METRES_A_DEGREE
    ring = shapely.get_coordinates(shapely.Point(0, 0).buffer(metres, 4))
    return shapely.Polygon((ring * stretch + centre.coords[0]).round(5))


def write(name, depot, places, zone):
    lon, lat = np.vstack([depot, places]).round(6).T
    ids = ["depot", *(f"c{k:02d}" for k in range(1, len(lon)))]
    demand = np.append(0, np.random.default_rng(0).integers(1, 9, len(places)))
    stops = pd.DataFrame({"id": ids, "type": "stop", "lat": lat, "lon": lon, "demand": demand})
    stops.loc[0, "type"] = "depot"
    stops.to_csv(DATA / f"{name}-customers.csv", index=False)
    gpd.GeoSeries([zone], crs="EPSG:4326").to_file(DATA / f"{name}-zone.geojson")


def on_streets(name, map_file, zone_m):
    """The depot is the easternmost of the places, as the Interporto lies east of Padua."""
    with tempfile.TemporaryDirectory() as folder:
        nr.save_network(nr.Network.from_file(map_file), Path(folder) / "roads.gpkg")
        edges = gpd.read_file(Path(folder) / "roads.gpkg", layer="edges")
    graph = nx.from_pandas_edgelist(edges, "u", "v", create_using=nx.DiGraph)
    core = max(nx.strongly_connected_components(graph), key=len)
    streets = edges[edges.u.isin(core) & edges.v.isin(core) & edges.highway.isin(STREETS)]
    lines = streets.drop_duplicates("osmid").sample(CUSTOMERS + 1, random_state=0).geometry
    places = shapely.get_coordinates(shapely.line_interpolate_point(lines, 0.5, normalized=True))
    east, centre = places[:, 0].argmax(), shapely.Point(np.median(places, axis=0))
    write(name, places[east], np.delete(places, east, axis=0), circle(centre, zone_m))


if __name__ == "__main__":
    centre_map, bologna_map = sys.argv[1:]
    scattered = np.random.default_rng(0).normal(PADUA.coords[0], (0.018, 0.012), (CUSTOMERS, 2))
    write("padua", INTERPORTO, scattered, circle(PADUA, 700))
    on_streets("padua-centre", centre_map, 200)
    on_streets("bologna", bologna_map, 800)
    on_streets("coquimbo", samples.CITY, 600)
