"""The benchmark instances and their best known values."""

import csv
import os
from pathlib import Path
from typing import NamedTuple

DATA = Path(os.environ.get("NETROUTE_DATA", Path(__file__).parents[3] / "shared" / "data"))


class Case(NamedTuple):
    path: Path
    rounding: str
    objective: str
    best_cost: float
    best_vehicles: int
    proven: bool = False

    @property
    def name(self) -> str:
        return self.path.name.split(".")[0]


def files_of(name: str) -> tuple[Path, Path]:
    """A list of made-up stops, such as bologna-60, and its map."""
    return DATA / "stops" / f"{name}.csv", DATA / "osm" / f"{name.split('-')[0]}.osm.pbf"


def _rows(table: str) -> list[dict[str, str]]:
    with (DATA / "vrp" / table).open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def _case(row: dict[str, str], path: str, rounding: str, objective: str) -> Case:
    cost = float(row.get("distance") or row.get("duration") or row["cost"])
    proven = "1" in (row.get("claimed_optimal"), row.get("flagged_optimal_by_dimacs"))
    file = DATA / "vrp" / path.format(**row)
    return Case(file, rounding, objective, cost, int(row["vehicles"]), proven)


def windowed(folder: str, objective: str, part_of_name: str = "") -> list[Case]:
    """Solomon or Homberger. Each objective has its own convention and its own best values."""
    table, rounding = ("hierarchical", "none") if objective == "vehicles" else ("dimacs", "dimacs")
    rows = [row for row in _rows(f"{folder}/bks_{table}.csv") if part_of_name in row["instance"]]
    return [_case(row, folder + "/{instance}.txt", rounding, objective) for row in rows]


def long_horizons() -> list[Case]:
    """R2 and RC2 as Okhrin and Richter solve them: least travel, with no rounding."""
    cases = [c for c in windowed("solomon", "travel") if c.name.startswith(("R2", "RC2"))]
    return [case._replace(rounding="none") for case in cases]


def capacitated(family: str) -> list[Case]:
    rounding = "none" if family == "CMT" else "nearest"
    rows = [row for row in _rows("cvrp/bks.csv") if row["set"] == family]
    return [_case(row, "cvrp/{set}/{instance}.vrp", rounding, "travel") for row in rows]


def time_dependent(folder: str, stops: int) -> list[Case]:
    file = "{instance}.json" if folder == "dabia2013" else "n={customers}/{instance}.vrp.json"
    rows = [row for row in _rows(f"{folder}/bks.csv") if int(row["customers"]) == stops]
    return [_case(row, f"{folder}/{file}", "none", "duration") for row in rows]


def with_rules(folder: str) -> list[Case]:
    """A set in PyVRP's dialect. Its best known cost is priced by PyVRP, in PyVRP's units."""
    import pyvrp

    rounding = "dimacs" if folder in ("multi-trip", "optional-stops") else "exact"
    cases = []
    for path in sorted((DATA / "vrp" / folder).glob("*.vrp")):
        best = pyvrp.read_solution(path.with_suffix(".sol"), pyvrp.read(path, rounding))
        cost = pyvrp.CostEvaluator([0], 0, 0).cost(best)
        cases.append(Case(path, rounding, "cost", cost, best.num_routes(), False))
    return cases


def li_lim(objective: str, *, large: bool) -> list[Case]:
    rows = [row for row in _rows("li-lim/bks.csv") if ("_4_" in row["instance"]) == large]
    return [_case(row, "li-lim/{instance}.txt", "none", objective) for row in rows]
