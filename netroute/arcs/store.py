"""The public store of virtual arcs."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from netroute.arcs.arc_path import ArcPath, arc_path
from netroute.arcs.functions import Functions, evaluate
from netroute.arcs.limits import check_stop_count
from netroute.arcs.matrices import Matrix, functions_of, ids_of, square
from netroute.arcs.npz_file import Contents, read_arcs, write_arcs
from netroute.arcs.router import FACT_FIELDS, Router, period_of
from netroute.arcs.site import Site
from netroute.common.arrays import Floats, Ints, Records, records
from netroute.common.clock import DAY, TimeLike, to_seconds
from netroute.common.errors import InputError, check_choice, closest
from netroute.common.files import FilePath, existing_file
from netroute.inputs.cells import text_of
from netroute.network.network import Network


class VirtualArcs:
    """Travel times between every two stops over the day. Leaving later never arrives earlier.

    Get them from `virtual_arcs`, `VirtualArcs.load` or `VirtualArcs.from_matrices`.

    Attributes
    ----------
    ids
        The stop ids, in the order of the matrices.
    unreachable
        The reason for each id that no van can get to. Its arcs are infinite.
    """

    def __init__(
        self,
        ids: list[str],
        functions: Functions,
        period_starts: Floats,
        facts: Records,
        unreachable: dict[str, str],
        site: Site | None = None,
        network: Network | None = None,
        router: Router | None = None,
    ) -> None:
        self.ids, self.unreachable = ids, unreachable
        self.functions, self.period_starts, self.facts = functions, period_starts, facts
        self.site, self.network, self.router = site, network, router
        self._numbers = {name: number for number, name in enumerate(ids)}

    @classmethod
    def from_matrices(
        cls,
        times: Matrix | Mapping[Any, Matrix],
        *,
        ids: Sequence[object] | None = None,
        factors: Sequence[float] | None = None,
        distances: Matrix | None = None,
    ) -> Self:
        """Arcs from travel times of your own. Where leaving later arrives earlier, vans wait.

        Parameters
        ----------
        times
            Seconds from row to column: one matrix, or one for each time band, such as
            ``{"07:00": peak, "10:00": midday}``. A band holds until the next one starts.
        ids
            The stop ids. DataFrames labelled with them need none.
        factors
            24 multipliers of a single matrix, one for each hour from midnight.
        distances
            Metres from row to column.
        """
        names = ids_of(times, ids)
        check_stop_count(len(names) - 1)
        facts = records((len(names), len(names), 1), FACT_FIELDS)
        facts.distance = facts.regret = facts.bound = np.nan
        if distances is not None:
            facts.distance[:, :, 0] = square(distances, names, "The distance matrix")
        return cls(names, functions_of(times, names, factors), np.zeros(1), facts, {})

    @classmethod
    def load(cls, path: FilePath, network: Network | None = None) -> Self:
        """Open saved arcs. With the network that they were made on, plans follow the streets."""
        contents = read_arcs(existing_file(path, "arcs file"))
        if network is None:
            return cls(*contents)
        if contents.site is None:
            raise InputError(f"{path} was made from matrices. Load it without a network.")
        return cls(*contents, network=network, router=contents.site.router_on(network))

    def save(self, path: FilePath) -> None:
        """Write an .npz file."""
        contents = Contents(*(getattr(self, name) for name in Contents._fields))
        write_arcs(Path(path).expanduser(), contents)

    @property
    def summary(self) -> dict[str, Any]:
        """What they were made for, and how many of the periods' paths are proven robust."""
        return {
            "places": len(self.ids),
            "unreachable": len(self.unreachable),
            "traffic": str(self.site.traffic) if self.site else "given travel times",
            "paths": self.site.paths if self.site else None,
            "examined_paths": int(np.isfinite(self.facts.regret).sum()),
            "proven_paths": int(np.sum(self.facts.bound >= self.facts.regret)),
        }

    def travel_time(self, origin: str, destination: str, at: TimeLike) -> float:
        """Seconds from one stop to another, leaving at "08:15" or at seconds from midnight."""
        arc = self.number_of(origin) * len(self.ids) + self.number_of(destination)
        return float(self._travel_times(np.array([arc]), at)[0])

    def matrix(self, at: TimeLike, measure: str = "time") -> pd.DataFrame:
        """Seconds, or metres with ``measure="distance"``, from row to column at a leaving time."""
        check_choice("measure", measure, ("time", "distance"))
        count = len(self.ids)
        if measure == "time":
            values = self._travel_times(np.arange(count * count), at).reshape(count, count)
        else:
            period = period_of(to_seconds(at), self.period_starts)
            values = self.facts.distance[:, :, period].astype(np.float64)
            if np.isnan(values).all():
                raise InputError("These arcs hold no distances. Give from_matrices some.")
        return pd.DataFrame(values, index=pd.Index(self.ids, name="id"), columns=self.ids)

    def path(self, origin: str, destination: str, at: TimeLike) -> ArcPath:
        """The path that a van drives if it may leave at this time, with its regret."""
        if self.router is None:
            raise InputError(
                "These arcs have no roads. Load them with the network they were made on."
            )
        ends = self.number_of(origin), self.number_of(destination)
        for name in (self.ids[end] for end in ends):
            if name in self.unreachable:
                raise InputError(f"No path leads to or from {name!r}, {self.unreachable[name]}.")
        return arc_path(self.router, *ends, to_seconds(at))

    def number_of(self, stop: object) -> int:
        name = text_of(stop)
        if name not in self._numbers:
            hint = f" Did you mean {guess!r}?" if (guess := closest(name, self.ids)) else ""
            raise InputError(f"The arcs have no stop {name!r}.{hint}")
        return self._numbers[name]

    def _travel_times(self, arcs: Ints, at: TimeLike) -> Floats:
        travel = np.empty(len(arcs))
        evaluate(self.functions, arcs, to_seconds(at) % DAY, travel)
        return travel

    def __repr__(self) -> str:
        origin = f"{self.site.paths} paths in {self.site.traffic}" if self.site else "from matrices"
        return f"<VirtualArcs: {len(self.ids)} stops, {origin}>"
