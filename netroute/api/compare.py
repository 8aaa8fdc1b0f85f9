"""Compares a plan on time-dependent speeds with a plan on the day's average speeds."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from netroute.api.evaluate import Evaluation, evaluate
from netroute.api.plan import Plan
from netroute.common.errors import check_type
from netroute.common.files import FilePath
from netroute.export.map_data import MapPlan
from netroute.planning.plan_day import plan_day
from netroute.planning.tables import MAIN_TOTALS
from netroute.problem.problem import Problem
from netroute.solver import SearchOptions, read_search_settings
from netroute.traffic.demand import SLOT_S

if TYPE_CHECKING:
    import folium


@dataclass(frozen=True)
class Comparison:
    """Two plans for one day, both with the times that driving them in traffic gives.

    Attributes
    ----------
    constant
        The plan made on constant speeds, as driven in traffic, with the rules that it then breaks.
    time_dependent
        The plan made on time-dependent speeds.
    promised_travel_s
        The total travel time that the constant plan expected at its constant speeds.
    """

    constant: Evaluation
    time_dependent: Plan
    promised_travel_s: float
    # `time_dependent`, evaluated in the same way as `constant`.
    _time_dependent_evaluation: Evaluation = field(repr=False)

    @property
    def summary(self) -> dict[str, Any]:
        """The totals of both plans in traffic, under `constant` and `time_dependent`.

        `gain` is the share of the constant plan's travel time that the time-dependent plan saves.
        """
        constant, time_dependent = _totals(self.constant), _totals(self._time_dependent_evaluation)
        gain = (
            1 - time_dependent["travel_s"] / constant["travel_s"] if constant["travel_s"] else 0.0
        )
        return {
            "constant": constant,
            "time_dependent": time_dependent,
            "promised_travel_s": self.promised_travel_s,
            "gain": round(gain, 5),
            "traffic": self.time_dependent.settings.traffic_label,
        }

    def to_map(self, tiles: str | None = None) -> "folium.Map":
        """Draw both plans on one map, the constant plan dashed.

        Parameters
        ----------
        tiles
            The name of folium's background tiles. Without tiles, the map needs no internet.

        Returns
        -------
        folium.Map
        """
        from netroute.export.map import comparison_map

        return comparison_map(*self._plans_to_show(), tiles)

    def save(self, folder: FilePath) -> None:
        """Write comparison.json, map.html, and the folders constant and time-dependent.

        Parameters
        ----------
        folder
            Where to write. Each of the two subfolders gets the files of `Plan.save`.
        """
        from netroute.export.folder import write_comparison

        write_comparison(*self._plans_to_show(), self.summary, Path(folder).expanduser())

    def _plans_to_show(self) -> tuple[MapPlan, MapPlan]:
        """Pair each plan with its violations for export, the time-dependent plan first."""
        return (
            MapPlan(self.time_dependent, violations=self._time_dependent_evaluation.violations),
            MapPlan(self.constant.plan, violations=self.constant.violations),
        )


def compare(problem: Problem, **options: Unpack[SearchOptions]) -> Comparison:
    """Plan the day twice, on constant and on time-dependent speeds, and drive both in traffic.

    Each constant travel time is the arc's mean over the working hours. When a plan is driven, its
    vehicles leave at the planned times and keep the planned order of stops.

    Parameters
    ----------
    problem
        The stops, the fleet and the time-dependent arcs.
    **options
        The search options of `solve`. Both searches use the same options.

    Returns
    -------
    Comparison

    Raises
    ------
    InputError
        If an option is invalid, or the method cannot plan with the problem's side constraints.

    Examples
    --------
    >>> import netroute as nr
    >>> import pandas as pd
    >>> stops = pd.DataFrame({"id": ["depot", "a", "b"], "type": ["depot", "stop", "stop"]})
    >>> times = [[0, 600, 900], [600, 0, 300], [900, 300, 0]]
    >>> factors = [2 if hour in (8, 17) else 1 for hour in range(24)]
    >>> arcs = nr.VirtualArcs.from_matrices(times, ids=["depot", "a", "b"], factors=factors)
    >>> comparison = nr.compare(nr.Problem(stops, nr.Fleet(), arcs), iterations=100)
    >>> comparison.summary["constant"]["served"], comparison.summary["time_dependent"]["served"]
    (2, 2)
    """
    check_type("problem", problem, Problem)
    search_settings, (first, last) = read_search_settings(options), problem.day.hours
    averaged = problem.arcs.averaged(np.arange(first, last + 1, SLOT_S))
    promised = Plan.from_record(plan_day(Problem.of_day(problem.day, averaged), search_settings))
    time_dependent = Plan.from_record(plan_day(problem, search_settings))
    constant, driven = (evaluate(plan, arcs=problem.arcs) for plan in (promised, time_dependent))
    return Comparison(constant, time_dependent, promised.summary["travel_s"], driven)


def _totals(evaluation: Evaluation) -> dict[str, Any]:
    """Return an evaluated plan's main totals, its lateness and its count of other violations."""
    summary = evaluation.plan.summary
    late = [
        violation.amount or 0.0 for violation in evaluation.violations if violation.kind == "late"
    ]
    return {key: summary[key] for key in MAIN_TOTALS} | {
        "late_stops": len(late),
        "late_s": round(sum(late), 1),
        "other_violations": len(evaluation.violations) - len(late),
    }
