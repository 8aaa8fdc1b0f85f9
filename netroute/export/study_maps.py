"""Maps without a plan: of the congestion, of a route, of isochrones, and of variants."""

from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Any

import folium
import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from netroute.arcs.arc_path import ArcPath
from netroute.common.arrays import Floats
from netroute.common.clock import DAY, HOUR, format_clock, format_duration
from netroute.export.map import build_page
from netroute.export.map_data import zone_data
from netroute.export.map_roads import SPEED_SHARES, encode_lines, encode_points, road_layer
from netroute.export.map_scenery import scenery_layer, street_names
from netroute.export.wording import counted
from netroute.inputs.cells import text_of
from netroute.inputs.places import Places
from netroute.inputs.stops import positions_of
from netroute.network.roads import Roads
from netroute.planning.records import PlanRecord
from netroute.planning.tables import summarise
from netroute.traffic.settings import Traffic

_SHARE_IN_VIEW = 0.98  # Of the main network's junctions on each axis, as a few roads run far out.
_SIMPLER_DEGREES = 3e-5


def congestion_map(roads: Roads, traffic: Traffic, tiles: str | None = None) -> folium.Map:
    """Draw all roads. The map opens on the main network, at the morning's peak."""
    main = roads.junction_positions[roads.edges.tail[roads.components == 0]]
    view = np.quantile(main, [(1 - _SHARE_IN_VIEW) / 2, (1 + _SHARE_IN_VIEW) / 2], axis=0)
    lines = [f"{roads.edges.length[roads.streets].sum() / 1000:,.0f} km of road"]
    study = {"title": "Congestion by the hour", "lines": lines, "startsAt": 8 * HOUR}
    return _study_map(roads, traffic, study, view, tiles, roads.junction_positions)


def route_map(path: ArcPath, tiles: str | None = None) -> folium.Map:
    model, points = path.driven.router.model, shapely.get_coordinates(path.geometry)
    times = [format_clock(own % DAY) for own in (path.departure_s, path.arrival_s)]
    pins = [
        {"at": points[end, ::-1].tolist(), "badge": letter, "label": f"{verb} {time}"}
        for end, letter, verb, time in zip((0, -1), "AB", ("Leave", "Arrive"), times, strict=True)
    ]
    title, *lines = describe_route(path)
    study = {"title": title, "lines": lines, "pins": pins, "stretches": stretches_of(path)}
    return _study_map(model.roads, model.traffic, study, points, tiles)


def describe_route(path: ArcPath) -> list[str]:
    leave, arrive = (format_clock(own % DAY) for own in (path.departure_s, path.arrival_s))
    eve = " the day before" if path.departure_s < 0 else ""
    return [
        f"{format_duration(path.travel_s)}, {path.distance_m / 1000:.1f} km",
        f"Leave at {leave}{eve}, arrive at {arrive} on a mean day",
        f"{format_duration(path.p05_s)} to {format_duration(path.p95_s)} on 18 days of 20",
    ]


def stretches_of(path: ArcPath) -> list[dict[str, Any]]:
    """Join the roads of one name that follow on each other."""
    stretches = []
    for name, group in groupby(path.edges.itertuples(), lambda edge: edge.name):
        edges = list(group)
        metres = sum(edge.length_m for edge in edges)
        stretches.append(
            {
                "name": name or "A road without a name",
                "time": format_clock(edges[0].departure_s % DAY),
                "length": f"{metres / 1000:.1f} km"
                if metres >= 950
                else f"{round(metres, -1):.0f} m",
                "line": encode_points(shapely.get_coordinates([edge.geometry for edge in edges])),
            }
        )
    return stretches


def isochrone_map(
    roads: Roads, traffic: Traffic, areas: gpd.GeoDataFrame, places: Places, when: str
) -> folium.Map:
    """Draw the areas, the largest first. `when` says for which time and day they hold."""
    ranges, drawn = sorted(set(areas["minutes"])), areas[~areas.is_empty]
    shapes = [
        {
            "rank": ranges.index(area.minutes),
            "label": f"{text_of(area.id)}: {area.minutes:g} min",
            "geometry": _rounded(area.geometry.simplify(_SIMPLER_DEGREES)).__geo_interface__,
        }
        for area in drawn.sort_values("minutes", ascending=False).itertuples()
    ]
    pins = [
        {"at": [lat, lon], "badge": "", "label": text_of(name)}
        for name, (lon, lat) in zip(places.ids, places.positions.tolist(), strict=True)
        if np.isfinite(lat + lon)
    ]
    study = {
        "title": f"Isochrones of {counted(len(places.ids), 'place')}",
        "lines": [when],
        "areas": shapes,
        "ranges": [f"{minutes:g} min" for minutes in ranges],
        "pins": pins,
    }
    return _study_map(roads, traffic, study, drawn.total_bounds.reshape(2, 2), None)


def variants_map(
    plans: Mapping[Any, Sequence[PlanRecord]],
    changes: Mapping[Any, pd.DataFrame],
    tiles: str | None,
) -> folium.Map:
    """Draw each variant's `changes` of flow against the first variant."""
    base, first = next(iter(plans.items()))
    assert first[0].network is not None
    variants = [
        {
            "name": str(name),
            "note": _describe_change(first, plans[name]),
            "changes": _by_passes(own),
        }
        for name, own in changes.items()
    ]
    lines = [f"Against {base}, in the mean of {counted(len(first), 'seed')}"]
    study = {"title": "Where the flows differ", "lines": lines, "variants": variants}
    view = np.vstack([positions_of(own[0].stops) for own in plans.values()])
    return _study_map(
        first[0].network.roads, first[0].settings.traffic or Traffic(), study, view, tiles
    )


def _describe_change(before: Sequence[PlanRecord], after: Sequence[PlanRecord]) -> str:
    old, new = (pd.DataFrame(map(summarise, own)) for own in (before, after))
    nouns = {"travel_s": "driving", "distance_m": "distance", "co2_kg": "modelled CO2"}
    ratios = {key: new[key].mean() / old[key].mean() for key in nouns if old[key].any()}
    return ", ".join(f"{ratio - 1:+.1%} {nouns[key]}" for key, ratio in ratios.items())


def _by_passes(changes: pd.DataFrame) -> list[tuple[float, list[list[int]]]]:
    """Join the segments with the same change into lines."""
    groups = []
    for passes, own in changes.groupby(changes["passes"].round(1)):
        ends = own.index.to_frame().to_numpy().reshape(-1, 2, 2)
        lines = shapely.get_parts(
            shapely.line_merge(shapely.multilinestrings(shapely.linestrings(ends)))
        )
        groups.append((float(passes), encode_lines(lines)))
    return groups


def _rounded(area: shapely.Geometry) -> shapely.Geometry:
    return shapely.transform(area, lambda points: points.round(5))


def _study_map(
    roads: Roads,
    traffic: Traffic,
    study: dict[str, Any],
    view: Floats,
    tiles: str | None,
    around: Floats | None = None,
) -> folium.Map:
    """Build the page. It opens on the points `view`, and has the roads near those or `around`."""
    around = view if around is None else around
    bounds = np.array([view.min(axis=0), view.max(axis=0)])[:, ::-1]
    empty: dict[str, Any] = {
        "pins": [],
        "stretches": [],
        "areas": [],
        "ranges": [],
        "variants": [],
        "startsAt": None,
    }
    data = {
        "study": empty | study | {"bounds": bounds.tolist()},
        "traffic": f"Times in {traffic}",
        "fromOsm": True,
        "zones": list(map(zone_data, traffic.zones_today)),
        "roads": road_layer(roads, traffic, around),
        "scenery": scenery_layer(roads.scenery, around),
        "streets": street_names(roads, around),
        "speedShares": SPEED_SHARES,
    }
    return build_page(data, bounds.mean(axis=0).tolist(), "netroute map", tiles)
