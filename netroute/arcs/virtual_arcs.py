"""Virtual arcs as users get them: travel times, matrices and the paths behind them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
import shapely

from netroute.arcs.file import StoredArcs, read_arcs, write_arcs
from netroute.arcs.from_matrices import Matrix, build_arc_table, build_functions, read_ids
from netroute.arcs.periods import period_of
from netroute.arcs.provenance import ArcsProvenance
from netroute.arcs.router import Router
from netroute.arcs.table import ArcTable, check_stop_count, slow_to_quantile
from netroute.common.arrays import Floats
from netroute.common.clock import TimeLike, to_seconds
from netroute.common.errors import InputError, check_choice, closest
from netroute.common.files import FilePath, existing_file
from netroute.inputs.cells import text_of
from netroute.inputs.fleet import fleet_id
from netroute.inputs.fleet_table import Profile
from netroute.network.network import Network
from netroute.timefunctions import constant_functions
from netroute.traffic.settings import GIVEN_TIMES

MEASURES = ("time", "distance", "deviation")


@dataclass(frozen=True)
class ArcPath:
    """The way that a van drives between two stops.

    Attributes
    ----------
    geometry
        A line in (lon, lat), from snap point to snap point.
    departure_s, arrival_s
        Seconds from midnight. The van leaves later than asked where waiting arrives sooner.
    regret, lower_bound
        Seconds: the most that this path can lose in its period, and what no path can undercut.
    """

    geometry: shapely.LineString
    distance_m: float
    departure_s: float
    arrival_s: float
    regret: float
    lower_bound: float

    @property
    def proven(self) -> bool:
        """Whether no path has less regret."""
        return self.lower_bound >= self.regret


def find_arc_path(router: Router, source: int, target: int, ready: float) -> ArcPath:
    departure, arrival, period = router.drive(source, target, ready)
    path = router.path(source, target, period).path
    line, regrets = router.geometry_of(path), router.regret_of(source, target, period)
    return ArcPath(shapely.LineString(line), router.length_of(path), departure, arrival, *regrets)


class VirtualArcs:
    """Travel times between every two stops over the day. Leaving later never arrives earlier.

    Get them from `virtual_arcs`, `VirtualArcs.load` or `VirtualArcs.from_matrices`. Where a method
    takes a `vehicle`, that is an id of the fleet they were made for, and by default its first.

    Attributes
    ----------
    ids
        The stop ids, in the order of the matrices.
    """

    def __init__(
        self,
        ids: list[str],
        arc_tables: list[ArcTable],
        vehicles: dict[str, tuple[Profile, int]],
        provenance: ArcsProvenance | None = None,
        network: Network | None = None,
    ) -> None:
        self.ids, self.arc_tables, self.vehicles = ids, arc_tables, vehicles
        self.provenance, self.network = provenance, network
        self._numbers = {name: number for number, name in enumerate(ids)}

    @classmethod
    def from_matrices(
        cls,
        times: Matrix | Mapping[Any, Matrix],
        *,
        ids: Sequence[object] | None = None,
        factors: Sequence[float] | None = None,
        distances: Matrix | None = None,
        deviations: Matrix | Mapping[Any, Matrix] | None = None,
        correlation: float = 0.0,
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
        deviations, correlation
            The times' standard deviations over days, in one matrix or in bands like `times`, and
            how much those of any two legs move together, from 0 to 1.
        """
        names = read_ids(times, ids)
        check_stop_count(len(names) - 1)
        functions = build_functions(times, names, factors)
        return cls(
            names, [build_arc_table(functions, names, distances, deviations, correlation)], {}
        )

    @classmethod
    def load(cls, path: FilePath, network: Network | None = None) -> Self:
        """Open saved arcs. With the network that they were made on, plans follow the streets."""
        contents = read_arcs(existing_file(path, "arcs file"))
        if network is None:
            return cls(*contents)
        if contents.provenance is None:
            raise InputError(f"{path} was made from matrices. Load it without a network.")
        for profile, number in contents.vehicles.values():
            if (placement := contents.arc_tables[number].placement) and not placement.router:
                placement.router = contents.provenance.router_on(network, profile, placement)
        return cls(*contents, network=network)

    def save(self, path: FilePath) -> None:
        """Write an .npz file."""
        contents = StoredArcs(*(getattr(self, name) for name in StoredArcs._fields))
        write_arcs(Path(path).expanduser(), contents)

    @property
    def unreachable(self) -> dict[str, str]:
        """The reason for each id that no vehicle can get to. Its arcs are infinite."""
        lost = self.arc_tables[0].unreachable.items()
        return {
            name: why for name, why in lost if all(name in o.unreachable for o in self.arc_tables)
        }

    @property
    def summary(self) -> dict[str, Any]:
        """What they were made for, and how many of the periods' paths are proven robust."""
        attributes = [arc_table.attributes for arc_table in self.arc_tables]
        return {
            "places": len(self.ids),
            "unreachable": len(self.unreachable),
            "traffic": str(self.provenance.traffic) if self.provenance else GIVEN_TIMES,
            "paths": self.provenance.paths if self.provenance else None,
            "examined_paths": sum(int(np.isfinite(own.regret).sum()) for own in attributes),
            "proven_paths": sum(int(np.sum(own.bound >= own.regret)) for own in attributes),
        }

    def travel_time(
        self, origin: str, destination: str, at: TimeLike, *, vehicle: str | None = None
    ) -> float:
        """Seconds from one stop to another, leaving at "08:15" or at seconds from midnight."""
        ends = self.number_of(origin), self.number_of(destination)
        return self._arc_table(vehicle).travel_time(*ends, to_seconds(at))

    def matrix(
        self, at: TimeLike, measure: str = "time", *, vehicle: str | None = None
    ) -> pd.DataFrame:
        """From row to column at a leaving time: the "time", its "deviation", or the "distance"."""
        check_choice("measure", measure, MEASURES)
        arc_table, time = self._arc_table(vehicle), to_seconds(at)
        if measure == "time":
            values = arc_table.matrix_at(time)
        elif measure == "deviation":
            values = np.hypot(*arc_table.deviations(time))
        else:
            values = arc_table.attributes.distance[
                :, :, period_of(time, arc_table.period_starts)
            ].astype(float)
        if np.isnan(values).all():
            raise InputError(f"These arcs hold no {measure}s. Give from_matrices some.")
        return pd.DataFrame(values, index=pd.Index(self.ids, name="id"), columns=self.ids)

    def path(
        self, origin: str, destination: str, at: TimeLike, *, vehicle: str | None = None
    ) -> ArcPath:
        """The path that a vehicle drives if it may leave at this time, with its regret."""
        arc_table = self._arc_table(vehicle)
        if arc_table.router is None:
            raise InputError(
                "These arcs have no roads. Load them with the network they were made on."
            )
        ends = self.number_of(origin), self.number_of(destination)
        for name in (self.ids[end] for end in ends):
            if name in arc_table.unreachable:
                raise InputError(
                    f"No path leads to or from {name!r}, {arc_table.unreachable[name]}."
                )
        if arc_table.travel_time(*ends, to_seconds(at)) == np.inf:
            raise InputError(f"The roads from {origin!r} to {destination!r} are never open.")
        return find_arc_path(arc_table.router, *ends, to_seconds(at))

    def on_a_bad_day(self, probability: float) -> "VirtualArcs":
        arc_tables = [slow_to_quantile(arc_table, probability) for arc_table in self.arc_tables]
        return VirtualArcs(self.ids, arc_tables, self.vehicles, self.provenance, self.network)

    def frozen_at(self, time: float) -> "VirtualArcs":
        arc_tables = [
            replace(own, functions=constant_functions(own.matrix_at(time)))
            for own in self.arc_tables
        ]
        return VirtualArcs(self.ids, arc_tables, self.vehicles, self.provenance, self.network)

    def averaged(self, times: Floats) -> "VirtualArcs":
        """Each arc takes its mean over these leaving times, and no road corrects it."""
        arc_tables = [
            replace(
                own,
                functions=constant_functions(own.mean_times(times, self.ids)),
                placement=own.placement and replace(own.placement, router=None),
            )
            for own in self.arc_tables
        ]
        return VirtualArcs(self.ids, arc_tables, self.vehicles, self.provenance)

    def table_number_for(self, profile: Profile, vehicle: str) -> int:
        """The number of the layer that such a vehicle drives."""
        known = dict(self.vehicles.values())
        if known and profile not in known:
            raise InputError(
                f"These arcs were made for other vehicles: none had the height, weight and top "
                f"speed of {vehicle!r}. Compute them again with this fleet."
            )
        return known.get(profile, 0)

    def _arc_table(self, vehicle: str | None) -> ArcTable:
        if vehicle is None or not self.vehicles:
            return self.arc_tables[0]
        return self.arc_tables[self.vehicles[fleet_id(vehicle, self.vehicles)][1]]

    def number_of(self, stop: object) -> int:
        name = text_of(stop)
        if name not in self._numbers:
            hint = f" Did you mean {guess!r}?" if (guess := closest(name, self.ids)) else ""
            raise InputError(f"The arcs have no stop {name!r}.{hint}")
        return self._numbers[name]

    def __repr__(self) -> str:
        origin = (
            f"{self.provenance.paths} paths in {self.provenance.traffic}"
            if self.provenance
            else "from matrices"
        )
        return f"<VirtualArcs: {len(self.ids)} stops, {origin}>"
