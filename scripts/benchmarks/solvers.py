"""netroute beside PyVRP, kayros and VROOM, on the same instances for the same seconds.

    pip install -e ".[benchmarks]"
    python scripts/benchmarks/solvers.py solomon-travel homberger --log runs.csv

Runs of one thread go two at a time, ours beside the peer's, so that both meet the same machine.
Every solution is priced again by `verification`.
"""

import argparse
import csv
import multiprocessing
import resource
import statistics
from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import contenders
from contenders import Setting
from instance_sets import Case, capacitated, long_horizons, time_dependent, windowed
from verification import verified_cost

CORES = 2


class Contest(NamedTuple):
    cases: Callable[[], list[Case]]
    settings: list[Setting]
    own_processes: bool = False  # So that each run's peak memory is its own.


class Run(NamedTuple):
    case: Case
    setting: Setting
    vehicles: int
    cost: float
    seconds: float
    peak_mb: float

    @property
    def gap(self) -> float:
        return 100 * (self.cost / self.case.best_cost - 1)


def against(peer: str, seconds: float) -> list[Setting]:
    return [Setting("macs", seconds), Setting(peer, seconds)]


def mixed_sample() -> list[Case]:
    """Every 14th Solomon and Dabia instance, and two larger ones."""
    small = windowed("solomon", "travel")[10::14] + time_dependent("dabia2013", 100)[10::14]
    return small + windowed("homberger", "travel", "R2_2_1") + capacitated("X")[3:4]


def large_sample() -> list[Case]:
    return windowed("homberger", "travel", "_10_2")[2:]


CONTESTS = {
    "solomon-vehicles": Contest(lambda: windowed("solomon", "vehicles"), [Setting("macs", 30, 2)]),
    "solomon-travel": Contest(lambda: windowed("solomon", "travel"), against("pyvrp", 10)),
    "homberger": Contest(lambda: windowed("homberger", "travel", "_10_"), against("pyvrp", 60)),
    "homberger-held-out": Contest(
        lambda: windowed("homberger", "travel", "_10_2")[::2],
        [Setting(solver, 60, seed=seed) for seed in (1, 2, 3) for solver in ("macs", "pyvrp")],
    ),
    "augerat": Contest(lambda: capacitated("A"), against("pyvrp", 10)),
    "x": Contest(lambda: capacitated("X"), against("pyvrp", 60)),
    "lera-200": Contest(lambda: time_dependent("lera2026", 200), against("kayros", 20)),
    "rifki": Contest(lambda: time_dependent("rifki2020", 60), against("kayros", 20)),
    "lera-1000": Contest(lambda: time_dependent("lera2026", 1000), against("kayros", 60), True),
    "dabia-25": Contest(lambda: time_dependent("dabia2013", 25), [Setting("macs", 2)]),
    "dabia-100": Contest(lambda: time_dependent("dabia2013", 100), [Setting("macs", 20)]),
    "classic": Contest(lambda: windowed("solomon", "vehicles"), [Setting("macs-classic", 30)]),
    "tabu": Contest(lambda: capacitated("A"), [Setting("tabu", 10)]),
    "ant-system": Contest(
        lambda: [case for case in capacitated("CMT") if case.name == "CMT1"],
        [Setting("ant-system", 10, seed=seed) for seed in (1, 2, 3, 4)],
    ),
    "genetic": Contest(
        long_horizons,
        [Setting("genetic", 20)],
    ),
    "vroom-solomon": Contest(lambda: windowed("solomon", "travel"), [Setting("vroom", 0)]),
    "vroom-augerat": Contest(lambda: capacitated("A"), [Setting("vroom", 0)]),
    "parts": Contest(
        mixed_sample,
        [
            Setting(part, 5, seed=s)
            for part in ("ants-alone", "without-ants", "macs")
            for s in (1, 2, 3)
        ],
    ),
    "first-plan": Contest(
        lambda: windowed("homberger", "travel", "_10_") + time_dependent("lera2026", 1000)[::3],
        [Setting("macs", 0.001)],
    ),
    "threads": Contest(large_sample, [Setting("macs", 10, 1), Setting("macs", 10, 2)]),
}


def run_one(case: Case, setting: Setting) -> Run:
    routes, seconds = contenders.run(case, setting)
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return Run(case, setting, len(routes), verified_cost(case, routes), seconds, peak_mb)


def run_all(contest: Contest, cases: list[Case], scale: float) -> list[Run]:
    runs: list[Run] = []
    for threads in sorted({setting.threads for setting in contest.settings}):
        settings = [
            s._replace(seconds=s.seconds * scale) for s in contest.settings if s.threads == threads
        ]
        with ProcessPoolExecutor(
            CORES // threads,
            multiprocessing.get_context("spawn"),
            max_tasks_per_child=1 if contest.own_processes else None,
        ) as pool:
            jobs = [pool.submit(run_one, case, setting) for case in cases for setting in settings]
            runs += [job.result() for job in jobs]
    return runs


def describe(runs: list[Run], with_memory: bool) -> str:
    case, setting = runs[0].case, runs[0].setting
    words = [
        f"{setting.solver}, {setting.seconds:g} s, {setting.threads} threads, seed {setting.seed}:"
    ]
    counted = runs
    if case.objective == "vehicles":
        counted = [run for run in runs if run.vehicles == run.case.best_vehicles]
        best = sum(run.case.best_vehicles for run in runs)
        words.append(f"{sum(run.vehicles for run in runs)} vehicles (best {best}), where equal")
    words.append(f"gap {statistics.mean(run.gap for run in counted):.3f}% on {len(counted)},")
    words.append(f"{sum(run.gap < 1e-4 for run in counted)} at or below the best known,")
    words.append(f"{sum(run.case.proven and run.gap < -1e-4 for run in runs)} below an optimum,")
    times = [run.seconds for run in runs]
    words.append(f"mean {statistics.mean(times):.2f} s, longest {max(times):.2f} s")
    if with_memory:
        words.append(f"in at most {max(run.peak_mb for run in runs):.0f} MB")
    return " ".join(words)


def by_family(runs: list[Run]) -> str:
    """Mean vehicles and distance for R1, C1 and so on, as in Donati's Table 1."""
    families = defaultdict(list)
    for run in runs:
        families[run.case.name[:-2]].append((run.vehicles, run.cost))
    means = {name: map(statistics.mean, zip(*rows, strict=True)) for name, rows in families.items()}
    return ", ".join("{} {:.2f} / {:.2f}".format(name, *mean) for name, mean in means.items())


def append_to_log(path: Path, name: str, runs: list[Run]) -> None:
    with path.open("a", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows((name, r.case.name, *r.setting, *r[2:], r.gap) for r in runs)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("contests", nargs="+", choices=CONTESTS)
    parser.add_argument("--every", type=int, default=1, help="take only every n-th instance")
    parser.add_argument("--scale", type=float, default=1, help="multiply all time limits")
    parser.add_argument("--log", type=Path, help="append a row for each run to this CSV file")
    options = parser.parse_args()
    for name in options.contests:
        contest = CONTESTS[name]
        runs = run_all(contest, contest.cases()[:: options.every], options.scale)
        for setting in dict.fromkeys(run.setting for run in runs):
            own = [run for run in runs if run.setting == setting]
            print(f"{name}: {describe(own, contest.own_processes)}", flush=True)
            if own[0].case.objective == "vehicles" or name == "genetic":
                print(f"  {by_family(own)}", flush=True)
        if options.log:
            append_to_log(options.log, name, runs)


if __name__ == "__main__":
    main()
