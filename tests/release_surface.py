"""Describes what a program can rely on: names, parameters, flags, summary keys and columns.

To record a release, with that release installed:

    python -m tests.release_surface > tests/fixtures/release-VERSION.json
"""

import inspect
import json
import re
import tempfile
import warnings
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import typer.main

import netroute as nr
from netroute import samples
from netroute.cli import app
from tests.oracles.towns import grid_town, random_stops

API_PAGE = Path(__file__).parents[1] / "docs" / "api.md"
# Users call these classes. The others are results, and their constructors are internal.
CONSTRUCTED = ("Fleet", "Problem", "Traffic", "Zone")
SOLOMON = """toy
VEHICLE
NUMBER CAPACITY
2 10
CUSTOMER
CUST NO. XCOORD. YCOORD. DEMAND READY TIME DUE DATE SERVICE TIME
0 0 0 0 0 100 0
1 3 4 1 0 100 5
"""


def documented_members():
    """By public name, the members that the table in docs/api.md lists for it."""
    rows = re.findall(r"^\| `(\w+)` \|(.*?)\|", API_PAGE.read_text("utf-8"), re.MULTILINE)
    return {name: re.findall(r"`(\w+)`", members) for name, members in rows}


def describe_parameters(function):
    """By name, in order: whether each may be given by position, and whether it is required."""
    described = {}
    for parameter in inspect.signature(function).parameters.values():
        if parameter.kind == parameter.VAR_KEYWORD:  # The search's options, which are `solve`'s.
            described |= {k: v for k, v in describe_parameters(nr.solve).items() if k != "problem"}
        else:
            required = parameter.default is parameter.empty
            described[parameter.name] = [parameter.kind != parameter.KEYWORD_ONLY, required]
    return described


def describe_calls(results):
    calls = {}
    for name in nr.__all__:
        thing = getattr(nr, name)
        takes_arguments = inspect.isroutine(thing) or name in CONSTRUCTED
        calls[name] = describe_parameters(thing) if takes_arguments else {}
    for name, members in documented_members().items():
        owner = samples if name == "samples" else results.get(name, getattr(nr, name))
        for member in (member for member in members if hasattr(owner, member)):
            value = getattr(owner, member)
            calls[f"{name}.{member}"] = (
                describe_parameters(value) if inspect.isroutine(value) else {}
            )
    return calls


def describe_commands():
    def row(parameter):
        is_argument = parameter.param_type_name == "argument"
        return parameter.opts[0], [is_argument, parameter.required]

    commands = typer.main.get_command(app).commands.items()
    return {f"netroute {name}": dict(map(row, command.params)) for name, command in commands}


def make_results(folder):
    """One object of each public class, by its name."""
    network = nr.Network.from_file(grid_town(seed=1, size=5).write(folder / "town.osm"))
    stops, quick = random_stops(seed=1, count=6, size=5), {"iterations": 20}
    fleet = pd.DataFrame({"id": ["van"], "count": [3], "capacity": [30], "fixed_cost": [1]})
    arcs = nr.virtual_arcs(network, stops)
    problem = nr.Problem(stops, fleet, arcs)
    plan = nr.replan(nr.solve(problem, **quick), "07:00", **quick)
    (folder / "toy.txt").write_text(SOLOMON)
    flow = 100 + 50 * (np.arange(240) % 24)
    times = pd.date_range("2023-03-01", periods=len(flow), freq="h")
    counts = pd.DataFrame({"site": "a", "time": times, "flow": flow, "speed": 50 - flow / 100})
    graph = nx.DiGraph([(0, 1, {"low": 1, "high": 2})])
    evaluation = nr.evaluate(plan, days=5)
    return {
        "Network": network,
        "VirtualArcs": arcs,
        "ArcPath": arcs.path("a", "b", "08:00"),
        "RobustPath": nr.robust_path(graph, 0, 1),
        "Zone": nr.Zone(plan.legs.union_all().envelope, "07:00-08:00"),
        "Plan": plan,
        "Evaluation": evaluation,
        "Violation": nr.evaluate(plan, capacity=1).violations[0],
        "Comparison": nr.compare(problem, **quick),
        "WhatIf": nr.what_if(stops, {"today": {}}, seeds=1, network=network, **quick),
        "PlayedDay": nr.play_day(plan, disturbances=1, **quick),
        "InstanceSolution": nr.solve_instance(folder / "toy.txt", method="exact", **quick),
        "Calibration": nr.calibrate(counts),
    }


def nested_keys(summary):
    for key, value in summary.items():
        yield key
        if isinstance(value, dict) and key != "on_time":  # That one is keyed by the user's ids.
            yield from (f"{key}.{inner}" for inner in value)


def describe_surface():
    """By name, a dict of its parameters, flags, keys or columns. Keys and columns map to None."""
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        results = make_results(Path(folder))
    surface = describe_calls(results) | describe_commands()
    for name, result in results.items():
        if hasattr(result, "summary"):
            surface[f"{name}.summary"] = dict.fromkeys(nested_keys(result.summary))
    for table in ("visits", "legs", "changes"):
        surface[f"Plan.{table}"] = dict.fromkeys(getattr(results["Plan"], table).columns)
    return surface


if __name__ == "__main__":
    lines = (f"{json.dumps(name)}: {json.dumps(own)}" for name, own in describe_surface().items())
    print("{", ",\n".join(lines), "}", sep="\n")
