"""What planning by the hour gains over planning with the day's average speeds."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from netroute.api.evaluate import Evaluation, evaluate
from netroute.api.plan import Plan
from netroute.common.errors import check_type
from netroute.common.files import FilePath
from netroute.export.map_data import Shown
from netroute.planning.planner import plan_day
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
        The plan made on constant speeds, and the rules that it breaks in traffic.
    promised_travel_s
        Its travel time at those speeds.
    """

    constant: Evaluation
    time_dependent: Plan
    promised_travel_s: float
    _driven: Evaluation = field(repr=False)  # Of `time_dependent`, made just as `constant` was.

    @property
    def summary(self) -> dict[str, Any]:
        """`gain` is the share of the constant plan's travel time that the other saves."""
        before, after = _totals(self.constant), _totals(self._driven)
        gain = 1 - after["travel_s"] / before["travel_s"] if before["travel_s"] else 0.0
        return {
            "constant": before,
            "time_dependent": after,
            "promised_travel_s": self.promised_travel_s,
            "gain": round(gain, 5),
            "traffic": self.time_dependent.settings.traffic_label,
        }

    def to_map(self, tiles: str | None = None) -> "folium.Map":
        """Both plans on one map, the constant one dashed."""
        from netroute.export.map import comparison_map

        return comparison_map(*self._shown(), tiles)

    def save(self, folder: FilePath) -> None:
        """Write map.html, comparison.json, and each plan in a folder of its own."""
        from netroute.export.folder import write_comparison

        write_comparison(*self._shown(), self.summary, Path(folder).expanduser())

    def _shown(self) -> tuple[Shown, Shown]:
        return (
            Shown(self.time_dependent, violations=self._driven.violations),
            Shown(self.constant.plan, violations=self.constant.violations),
        )


def compare(problem: Problem, **options: Unpack[SearchOptions]) -> Comparison:
    """Plan twice with the same search: on constant speeds, and on those of the hour.

    The constant travel times are the means over the working hours. That plan's vehicles then leave
    when it says and keep its order, in traffic. See `solve` for the parameters.
    """
    check_type("problem", problem, Problem)
    search_settings, (first, last) = read_search_settings(options), problem.day.hours
    averaged = problem.arcs.averaged(np.arange(first, last + 1, SLOT_S))
    promised = Plan.from_record(plan_day(Problem.of_day(problem.day, averaged), search_settings))
    timed = Plan.from_record(plan_day(problem, search_settings))
    constant, driven = (evaluate(plan, arcs=problem.arcs) for plan in (promised, timed))
    return Comparison(constant, timed, promised.summary["travel_s"], driven)


def _totals(driven: Evaluation) -> dict[str, Any]:
    summary = driven.plan.summary
    late = [found.amount or 0.0 for found in driven.violations if found.kind == "late"]
    return {key: summary[key] for key in MAIN_TOTALS} | {
        "late_stops": len(late),
        "late_s": round(sum(late), 1),
        "other_violations": len(driven.violations) - len(late),
    }
