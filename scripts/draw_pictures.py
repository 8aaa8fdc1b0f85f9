"""Redraw the manual's pictures in docs/pictures, and its made-up trips in docs/examples.

    python scripts/draw_pictures.py queue arc regret margins first-day city desk trips

`city` and `desk` need Copenhagen's map, in the data that docs/development.md describes.
"""

import argparse
import os
import tempfile
from functools import cache
from pathlib import Path

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pandas as pd
from screenshots import desk_of, move_at_desk, opened

import netroute as nr
from netroute import samples
from netroute.export.traffic_plots import diagram_curves
from netroute.traffic.speeds import typical_road_speeds

DOCS = Path(__file__).parents[1] / "docs"
PICTURES = DOCS / "pictures"
DATA = Path(os.environ.get("NETROUTE_DATA", Path(__file__).parents[2] / "shared" / "data"))
BLUE, ORANGE, GREY = "#0072b2", "#d55e00", "#d9d9d9"
HOUR = 3600
# Made-up minutes on a quick and on a slow day.
PATHS = {"Motorway": (9, 22), "Avenue": (12, 17), "Side streets": (16, 18)}

plt.rcParams |= {"axes.spines.top": False, "axes.spines.right": False, "savefig.dpi": 110}


@cache
def demo():
    stops = nr.read_stops(samples.ORDERS)
    return stops, nr.virtual_arcs(nr.Network.from_file(samples.CITY), stops)


def panels(count, height=3.0, **options):
    size = (8.5, height)
    return plt.subplots(1, count, figsize=size, layout="constrained", **options)[1]


def queue():
    left, right = panels(2)
    curves = diagram_curves(nr.Traffic().queue("primary", 1))[0]
    free = slice(curves["flow"].argmax() + 1)
    left.plot(100 * curves["flow"][free], 100 * curves["speed"][free], color=BLUE)
    left.set(xlabel="Cars, in % of what the road can carry", ylabel="% of the free speed", ylim=0)
    left.set_title("More cars, longer waits")
    speeds = typical_road_speeds(nr.Traffic(), "primary", 50, inbound=(1, -1))
    for pace, colour, label in zip(speeds.mean, (BLUE, ORANGE), ("Into town", "Out"), strict=True):
        right.plot(np.arange(len(pace)) / 4, 3.6 / pace, color=colour, label=label)
    right.set(xlabel="Hour", xticks=range(0, 25, 3), ylabel="km/h", ylim=0)
    right.set_title("A main road on a weekday")
    right.legend(frameon=False, loc="lower right")
    plt.savefig(PICTURES / "queue.png")


def arc():
    arcs, hours = demo()[1], np.arange(0, 24, 0.1)
    slowed = (arcs.matrix("17:15") / arcs.matrix("03:00")).loc["depot"].idxmax()
    minutes = np.array([arcs.travel_time("depot", slowed, HOUR * hour) for hour in hours]) / 60
    panel = panels(1)
    panel.plot(hours, minutes, color=BLUE, label="The virtual arc")
    panel.axhline(minutes.mean(), color=ORANGE, linestyle="--", label="One number for the day")
    panel.set(xlabel="Leaving at this hour", ylabel="Minutes", xticks=range(0, 25, 3), ylim=0)
    panel.legend(frameon=False, loc="lower right")
    plt.savefig(PICTURES / "arc.png")


def regret():
    graph, panel = nx.DiGraph(), panels(1, 2.6)
    for name, (low, high) in PATHS.items():
        graph.add_edge("A", name, low=low, high=high)
        graph.add_edge(name, "B", low=0, high=0)
    robust = nr.robust_path(graph, "A", "B").nodes[1]
    for row, (name, (low, high)) in enumerate(PATHS.items()):
        rival = min(times[0] for other, times in PATHS.items() if other != name)
        panel.barh(name, high - low, 0.35, low, color=BLUE if name == robust else GREY)
        arrow = {"arrowstyle": "<->", "color": ORANGE, "shrinkA": 0, "shrinkB": 0}
        panel.annotate("", (rival, row + 0.3), (high, row + 0.3), arrowprops=arrow)
        panel.text(high + 0.2, row + 0.3, f"regret {high - rival}", color=ORANGE, va="center")
    panel.set(xlabel="Minutes from A to B", xlim=(8, 25), ylim=(2.6, -0.4), xticks=range(8, 25, 2))
    plt.savefig(PICTURES / "regret.png")


def margins():
    stops, arcs = demo()
    timed = stops[stops["latest"].isin(["10:00", "12:00", "13:00"])].head(9)
    problem = nr.Problem(pd.concat([stops[:1], timed]), nr.Fleet(), arcs)
    titles = {"vehicles": "For the least driving", "workday": "By default"}
    for panel, (objective, title) in zip(
        panels(2, 3.6, sharex=True, sharey=True), titles.items(), strict=True
    ):
        plan = nr.solve(problem, objective=objective, iterations=5000)
        draw_day(panel, plan.visits.query("kind == 'stop'"))
        panel.set(title=title, xlabel="Hour")
    panel.invert_yaxis()
    panel.figure.axes[0].set_ylabel("Stop")
    legend = panel.get_legend_handles_labels()
    panel.figure.legend(*legend, loc="outside lower center", ncols=3, frameon=False)
    plt.savefig(PICTURES / "margins.png")


def draw_day(panel, visits):
    rows = np.arange(1, len(visits) + 1)
    opens, closes = (
        pd.to_timedelta(visits[name] + ":00").dt.total_seconds() / HOUR
        for name in ("earliest", "latest")
    )
    early, mean, late = (visits[f"arrival{part}_s"] / HOUR for part in ("_p05", "", "_p95"))
    panel.barh(rows, closes - opens, 0.7, opens, color=GREY, label="Time window")
    colours = np.where(visits["on_time"] < 0.9, ORANGE, BLUE)
    panel.hlines(rows, early, late, colours, linewidth=3, label="Arrival on 9 days of 10")
    panel.plot(mean, rows, "k.", label="Planned arrival")
    for row, end, chance in zip(rows, np.maximum(late, closes), visits["on_time"], strict=True):
        if chance < 0.9:
            panel.text(end + 0.05, row, f"{chance:.0%} on time", color=ORANGE, va="center")
    panel.set_yticks(rows)


def first_day():
    options = {"depot": (-29.9632, -71.2662), "vehicles": 2, "capacity": 1000, "iterations": 20000}
    plan = nr.plan_tours(DOCS / "examples" / "orders.csv", network=samples.CITY, **options)
    with opened(plan.to_map().get_root().render(), 1100, 720) as page:
        page.locator(".nr-pin[title*='Hotel']").click()
        page.wait_for_timeout(600)
        page.screenshot(path=PICTURES / "first-day-map.png")
    with tempfile.TemporaryDirectory() as folder:
        plan.export(folder, ["sheets"])
        with opened((Path(folder) / "drivers.html").read_text("utf-8"), 900, 600) as page:
            page.locator("section").first.screenshot(path=PICTURES / "first-day-sheet.png")


def beside_streets(network, count, random):
    """Random (lon, lat) points on the roads, away from the map's edges."""
    points = network.roads.junction_positions
    low, high = np.quantile(points, [0.08, 0.92], axis=0)
    return random.choice(points[((points > low) & (points < high)).all(axis=1)], count, False)


def copenhagen_plan():
    network, random = (
        nr.Network.from_file(DATA / "osm" / "copenhagen.osm.pbf"),
        np.random.default_rng(1),
    )
    stops = pd.DataFrame(beside_streets(network, 49, random), columns=["lon", "lat"])
    latest = random.choice(["", "", "10:00", "12:00"], len(stops))
    stops = stops.assign(demand=random.integers(2, 10, len(stops)), service=10, latest=latest)
    depot = tuple(stops.loc[0, ["lat", "lon"]])
    return nr.plan_tours(stops[1:], depot=depot, network=network, capacity=80, iterations=50_000)


def city():
    with opened(copenhagen_plan().to_map().get_root().render(), 1200, 720) as page:
        page.screenshot(path=PICTURES / "map.png")


def desk():
    plan = copenhagen_plan()
    giver, taker = plan.routes[:2]
    with desk_of(plan) as page:
        move_at_desk(page, giver.stops[-1].id, taker.vehicle)
        page.locator("summary", has_text=taker.vehicle).click()
        page.wait_for_timeout(600)
        page.screenshot(path=PICTURES / "desk.png")


def trips(count=300, slower=1.3, scatter=0.2):
    """A week of trips between the demo's stops, which take longer than the model says."""
    random, stops = np.random.default_rng(0), demo()[0][["lat", "lon"]].to_numpy().round(5)
    ends = np.array([random.choice(stops, 2, replace=False).ravel() for _ in range(count)])
    table = pd.DataFrame(ends, columns=["from_lat", "from_lon", "to_lat", "to_lon"])
    minutes = 1440 * random.integers(0, 5, count) + random.integers(7 * 60, 19 * 60, count)
    table.insert(0, "start", pd.Timestamp("2024-03-04") + pd.to_timedelta(np.sort(minutes), "min"))
    luck = slower * random.lognormal(-(scatter**2) / 2, scatter, count)
    table["duration_s"] = (luck * nr.eta(table, samples.CITY)["predicted_s"]).round().astype(int)
    table.to_csv(DOCS / "examples" / "trips.csv", index=False, date_format="%Y-%m-%d %H:%M")


if __name__ == "__main__":
    parts = [queue, arc, regret, margins, first_day, city, desk, trips]
    by_name = {part.__name__.replace("_", "-"): part for part in parts}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=by_name)
    for part in parser.parse_args().parts:
        by_name[part]()
