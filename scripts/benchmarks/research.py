"""A real city's day as an instance for kayros, and what a researcher does with stored arcs.

python scripts/benchmarks/research.py kayros update oddities
"""

import argparse
import multiprocessing
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import contenders
import numpy as np
import pandas as pd
from arcs import porto_stops, run_command, write_stops
from instance_sets import Case, files_of
from verification import verified_cost

import netroute as nr

PERIOD_STARTS = 3600 * np.array([6, 10, 15, 19, 24])


def heidelberg():
    stops, city = files_of("heidelberg-200")
    return stops, nr.virtual_arcs(nr.Network.from_file(city), stops)


def kayros():
    stops, arcs = heidelberg()
    problem = nr.Problem(stops, nr.Fleet(capacity=100), arcs)
    with tempfile.TemporaryDirectory() as folder:
        problem.save(file := Path(folder) / "heidelberg.vrp.json")
        case, ids = Case(file, "none", "duration", 0, 0), arcs.ids
        plan = nr.solve(problem, objective="duration", time_limit=2)
        routes = [[ids.index(visit.id) for visit in route.stops] for route in plan.routes]
        print(
            f"Checked over driven: {verified_cost(case, routes) / plan.summary['duration_s']:.5f}"
        )
        runs = [contenders.Setting(n, 20, seed=s) for s in (1, 2, 3) for n in ("macs", "kayros")]
        with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
            results = list(pool.map(contenders.run, [case] * len(runs), runs))
        for setting, (routes, _) in zip(runs, results, strict=True):
            rows = [(f"van-{k}", ids[n]) for k, own in enumerate(routes) for n in (0, *own, 0)]
            schedule, given = pd.DataFrame(rows, columns=["vehicle", "id"]), {"capacity": 100}
            driven = nr.evaluate(schedule, stops=stops, arcs=arcs, best_departure=True, **given)
            hours = verified_cost(case, routes) / 3600, driven.summary["duration_s"] / 3600
            print(setting.solver, setting.seed, "{:.2f} h checked, {:.2f} h driven".format(*hours))


def update():
    with tempfile.TemporaryDirectory() as name:
        folder, city = Path(name), ("--network", files_of("porto-1000")[1])
        for count in (1000, 1010):
            write_stops(porto_stops(count), folder / f"{count}.csv")
        run_command("matrix", folder / "1000.csv", *city, "--at", "0:00", "--out", folder / "a.csv")
        whole, _ = run_command("matrix", folder / "1000.csv", *city, "--out", folder / "old.npz")
        files = "--arcs", folder / "old.npz", "--out", folder / "new.npz"
        added, _ = run_command("matrix", folder / "1010.csv", *city, *files)
        old, new = (nr.VirtualArcs.load(folder / f"{own}.npz") for own in ("old", "new"))
    times = range(0, 86400, 3500)
    same = all(new.matrix(at).loc[old.ids, old.ids].equals(old.matrix(at)) for at in times)
    print(f"{added:.1f} s = {added / whole:.2f} of {whole:.1f} s. Old pairs the same: {same}")


def oddities():
    """How far robust arcs jump at a period's start, and break the triangle inequality."""
    _, arcs = heidelberg()
    pairs = ~np.eye(len(arcs.ids), dtype=bool)
    jumps = [(arcs.matrix(at) / arcs.matrix(at - 1)).to_numpy()[pairs] - 1 for at in PERIOD_STARTS]
    print(f"Jumps over 1%: {np.mean(np.array(jumps) > 0.01):.1%}, at most {np.max(jumps):.1%}")
    direct = arcs.matrix("08:15").to_numpy()
    saving = 1 - (direct[:, :, None] + direct).min(axis=1)[pairs] / direct[pairs]
    print(f"Quicker by a third stop: {np.mean(saving > 0.001):.1%}, by up to {saving.max():.1%}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=["kayros", "update", "oddities"])
    for part in parser.parse_args().parts:
        globals()[part]()
