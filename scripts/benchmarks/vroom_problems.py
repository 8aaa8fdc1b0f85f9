"""Seeded VROOM problems with matrices: our solutions, checked, beside pyvroom's.

python scripts/benchmarks/vroom_problems.py
"""

import json
import sys
import tempfile
import warnings
from pathlib import Path

import pandas as pd
import vroom

import netroute as nr

sys.path.append(str(Path(__file__).parents[2]))
from tests.oracles.vroom import check, random_problem

PROBLEMS, JOBS, SHIPMENTS, SECONDS = 300, 30, 5, 0.5


def outcomes(problem, folder):
    (file := folder / "problem.json").write_text(json.dumps(problem))
    nr.plan_tours(file, time_limit=SECONDS, threads=1).export(folder, "vroom")
    ours = json.loads((folder / "vroom.json").read_text())
    check(problem, ours)
    theirs = vroom.Input.from_json(file, geometry=False).solve(exploration_level=5, nb_threads=1)
    return {
        "unassigned": ours["summary"]["unassigned"],
        "cost": ours["summary"]["cost"],
        "their_unassigned": theirs.summary.unassigned,
        "their_cost": theirs.summary.cost,
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder:
        problems = (random_problem(seed, JOBS, SHIPMENTS) for seed in range(PROBLEMS))
        table = pd.DataFrame(outcomes(problem, Path(folder)) for problem in problems)
    more = table["unassigned"] - table["their_unassigned"]
    ratios = (table["cost"] / table["their_cost"])[more == 0]
    print(f"No rule broken. We serve more in {(more < 0).sum()}, and fewer in {(more > 0).sum()}.")
    print(
        f"In the other {len(ratios)}, our cost over pyvroom's:",
        ratios.describe().round(4).to_dict(),
    )
    print(f"Cheaper in {(ratios < 0.999).sum()}, dearer in {(ratios > 1.001).sum()}.")
