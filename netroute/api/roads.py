"""What a `Network` tells of its roads. Its methods have the documentation."""

from typing import TYPE_CHECKING

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from netroute.common.vehicle_profile import Profile
from netroute.export.roads import edge_table
from netroute.inputs.places import PlaceSource, read_places
from netroute.network.roads import Roads
from netroute.network.snapping import points_of
from netroute.questions.setting import Setting
from netroute.traffic.dated import with_holidays
from netroute.traffic.settings import Traffic, TrafficSource, traffic_of

if TYPE_CHECKING:
    import folium


def snap_table(roads: Roads, positions: PlaceSource) -> gpd.GeoDataFrame:
    places = read_places(positions, "positions")
    setting, snaps = Setting.of(roads, Traffic(), Profile()).snap_from(
        places.positions, len(places.ids)
    )
    setting.warn_of_off_road("their rows are empty", positions=(places, snaps))
    is_on = snaps.edge >= 0
    edges, rows = snaps.edge[is_on], np.flatnonzero(is_on)
    columns = {
        "osmid": pd.array(roads.ways_at(edges, snaps.offset[is_on]), "Int64"),
        "name": [roads.names[name] for name in roads.edges.name[edges]],
        "snap_m": snaps.gap[is_on].round(1),
    }
    points = gpd.GeoSeries(shapely.points(points_of(snaps)[is_on]), rows, crs="EPSG:4326")
    table = gpd.GeoDataFrame(columns, rows, geometry=points).reindex(range(len(snaps)))
    table.insert(0, "id", places.ids)
    return table


def edges_of(roads: Roads, traffic: TrafficSource) -> gpd.GeoDataFrame:
    return edge_table(roads, with_holidays(roads, traffic_of(traffic)))


def map_of(roads: Roads, traffic: TrafficSource, tiles: str | None) -> "folium.Map":
    from netroute.export.study_maps import congestion_map  # folium is slow to import.

    return congestion_map(roads, with_holidays(roads, traffic_of(traffic)), tiles)
