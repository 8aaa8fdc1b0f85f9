"""Virtual arcs as users get them: travel times, matrices and the paths behind them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, cast

import numpy as np
import pandas as pd

from netroute.arcs.arc_path import ArcPath, DrivenPath
from netroute.arcs.file import StoredArcs, read_arcs, write_arcs
from netroute.arcs.filling.limits import check_room_for_rows
from netroute.arcs.frames import breakpoint_blocks, over_the_day, table_blocks
from netroute.arcs.from_matrices import Matrix, build_arc_table, build_functions, read_ids
from netroute.arcs.provenance import ArcsProvenance
from netroute.arcs.tables.table import ArcTable, WholeTable, check_stop_count
from netroute.common.arrays import Floats
from netroute.common.clock import TimeLike, asked_time, asked_times
from netroute.common.dates import UNDATED
from netroute.common.errors import InputError, check_choice, closest, warn
from netroute.common.files import FilePath, existing_file
from netroute.common.vehicle_profile import Profile
from netroute.common.workers import Workers
from netroute.inputs.cells import text_of
from netroute.inputs.fleet import fleet_id
from netroute.inputs.reader import TableSource
from netroute.inputs.stops import read_stops
from netroute.network.network import Network
from netroute.routing.router import Path as RoadPath
from netroute.routing.router import Router, Traversal
from netroute.routing.sweeps.sampler import EXAMINED, PROVEN
from netroute.timefunctions import arc_index
from netroute.traffic.asked_times import Times, table_times
from netroute.traffic.settings import GIVEN_TIMES, Traffic
from netroute.traffic.zones import as_seen_by

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MEASURES = ("time", "distance", "deviation")
_TOLERANCE, _TOLERANCE_S = 0.01, 3.0  # How far an arc may be from its path as driven.


def _find_arc_path(
    table: ArcTable, router: Router, source: int, target: int, ready: float
) -> ArcPath:
    """Drive the path that an arc stands for, for a vehicle that may leave from `ready` on."""
    traversal, path = Traversal(ready, np.inf, 0), RoadPath(None)
    if isinstance(table, WholeTable) and not table.is_outdated:
        choice = int(table.paths_at(ready, (source, target)))
        is_examined = table.attributes["proof"][source, target, choice] >= EXAMINED
        path = router.path(source, target, choice, examine=is_examined)
        traversal = router.drive_choice(path.steps, choice, ready)
    # At the last moment before a closure or a new period, the vehicle may do better than that.
    if (
        traversal.arrival
        > ready + (1 + _TOLERANCE) * table.travel_time(source, target, ready) + _TOLERANCE_S
    ):
        best = router.drive(source, target, ready)
        if best.arrival <= traversal.arrival:
            traversal, path = best, router.path(source, target, best.choice)
    if path.steps is None:
        raise InputError("No road leads from the one stop to the other.")
    return ArcPath.of(DrivenPath(router, (source, target), path, traversal))


class VirtualArcs:
    """Travel times between every two stops over the day. Leaving later never arrives earlier.

    Get arcs from `virtual_arcs`, `VirtualArcs.load` or `VirtualArcs.from_matrices`. The constructor
    is internal.

    Attributes
    ----------
    ids
        The ids of the stops and depots, in the order of the matrices' rows and columns.
    unreachable
        The reason for each id that no vehicle can get to.
    summary
        What the arcs were made for, and how many of their paths are proven robust.
    """

    def __init__(
        self,
        ids: list[str],
        arc_tables: list[ArcTable],
        vehicles: dict[str, tuple[Profile, int]],
        provenance: ArcsProvenance | None = None,
        network: Network | None = None,
    ) -> None:
        self.ids, self.arc_tables = ids, arc_tables
        self.vehicles = vehicles  # By fleet id: the profile, and the number of its arc table.
        self.provenance, self.network = provenance, network
        self._numbers = {name: number for number, name in enumerate(ids)}

    @property
    def is_scaled(self) -> bool:
        """Whether these are a large plan's four-byte arcs, and not whole functions. Internal."""
        return not isinstance(self.arc_tables[0], WholeTable)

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
        """Make arcs from your own travel-time matrices, without a road network.

        Where leaving in a later time band would arrive earlier, the vehicle waits for that band.

        Parameters
        ----------
        times
            Seconds from row to column: one matrix, or one for each time band, such as
            ``{"07:00": peak, "10:00": midday}``. A band holds until the next one starts, and the
            last one through midnight. A matrix is a DataFrame or any square array. ``inf``
            forbids a pair of stops.
        ids
            The stop ids. If omitted, the labels of a DataFrame, or else "0", "1", "2", ...
        factors
            24 multipliers of a single matrix of times, one for each hour from midnight.
        distances
            Metres from row to column. A fleet with `max_km` or `km_cost` needs them.
        deviations
            The standard deviations of the times from day to day, in seconds: one matrix, or one
            for each time band.
        correlation
            How much the times of any two legs vary together, from 0 to 1.

        Returns
        -------
        VirtualArcs
            Arcs that hold for every vehicle. They have no paths.

        Raises
        ------
        InputError
            If a matrix does not fit the ids or holds a negative or missing value, if the bands,
            factors or correlation are invalid, or if there are more than 5,000 stops.

        Examples
        --------
        >>> import netroute as nr
        >>> peak, midday = [[0, 900], [900, 0]], [[0, 600], [600, 0]]
        >>> bands = {"07:00": peak, "10:00": midday}
        >>> arcs = nr.VirtualArcs.from_matrices(bands, ids=["depot", "a"])
        >>> [round(arcs.travel_time("depot", "a", at)) for at in ("08:00", "12:00")]
        [900, 600]
        """
        names = read_ids(times, ids)
        check_stop_count(len(names) - 1)
        functions = build_functions(times, names, factors)
        arc_table = build_arc_table(functions, names, distances, deviations, correlation)
        return cls(names, [arc_table], {})

    @classmethod
    def load(cls, path: FilePath, network: Network | None = None) -> Self:
        """Read arcs that `save` wrote.

        Parameters
        ----------
        path
            The .npz file.
        network
            The network that the arcs were made on. With it, `path` works and plans follow the
            streets. Without it, the arcs give times and distances but no paths. Arcs from a release
            with another traffic model or router keep their times, with a warning.

        Returns
        -------
        VirtualArcs

        Raises
        ------
        InputError
            If the file is missing, damaged or from a later release. With a network, also if the
            arcs came from matrices or other roads.
        """
        contents = read_arcs(existing_file(path, "arcs file"))
        if network is None:
            return cls(*contents)
        if contents.provenance is None:
            raise InputError(f"{path} was made from matrices. Load it without a network.")
        for profile, number in contents.vehicles.values():
            if (placement := contents.arc_tables[number].placement) and not placement.router:
                contents.provenance.attach_router(network, profile, placement)
                placement.keep_periods(contents.arc_tables[number].period_starts)
        if any(arc_table.is_outdated for arc_table in contents.arc_tables):
            warn(
                f"{path} was made with an earlier traffic model or router. It keeps its times, and "
                "its legs are drawn along today's paths. Compute the arcs again for today's times."
            )
        return cls(*contents, network=network)

    def save(self, path: FilePath) -> None:
        """Write the arcs to a file that `VirtualArcs.load` reads.

        Parameters
        ----------
        path
            The .npz file. An existing file is replaced, and missing folders are made.

        Raises
        ------
        InputError
            If the file cannot be written there.
        """
        contents = StoredArcs(*(getattr(self, name) for name in StoredArcs._fields))
        write_arcs(Path(path).expanduser(), contents)

    @property
    def unreachable(self) -> dict[str, str]:
        """The reason for each id that no vehicle can get to. Such a stop's arcs are infinite."""
        reasons = self.arc_tables[0].unreachable.items()
        return {
            name: reason
            for name, reason in reasons
            if all(name in table.unreachable for table in self.arc_tables)
        }

    @property
    def summary(self) -> dict[str, Any]:
        """What the arcs were made for, and how many of their paths are proven robust.

        `places` counts the stops and depots, and `unreachable` those that no vehicle can get to.
        `traffic` and `paths` name the settings. Each arc has a path for each period of the day:
        `examined_paths` counts those that branch and bound examined, and `proven_paths` those that
        it proved to have the least regret.
        """
        proofs = [t.attributes["proof"] for t in self.arc_tables if isinstance(t, WholeTable)]
        return {
            "places": len(self.ids),
            "unreachable": len(self.unreachable),
            "traffic": str(self.provenance.traffic) if self.provenance else GIVEN_TIMES,
            "paths": self.provenance.paths if self.provenance else None,
            "examined_paths": sum(int(np.sum(proof >= EXAMINED)) for proof in proofs),
            "proven_paths": sum(int(np.sum(proof == PROVEN)) for proof in proofs),
        }

    def travel_time(
        self, origin: str, destination: str, at: Times, *, vehicle: str | None = None
    ) -> Any:
        """Return the travel time from one stop to another.

        Parameters
        ----------
        origin, destination
            Stop ids.
        at
            The leaving time, as "08:15" or in seconds from midnight, or a list or array of them.
        vehicle
            An id in the fleet that the arcs were made for. The fleet's first if omitted.

        Returns
        -------
        float or numpy.ndarray
            Seconds, including any wait before leaving. Infinite if there is no way.

        Raises
        ------
        InputError
            If a stop or the vehicle is unknown, or `at` is not a time.
        """
        ends = self.number_of(origin), self.number_of(destination)
        arc_table = self._arc_table(vehicle)
        if not pd.api.types.is_list_like(at):
            return arc_table.travel_time(*ends, asked_time(cast(TimeLike, at)))
        moments = np.asarray(at, object)
        seconds = [arc_table.travel_time(*ends, time) for time in asked_times(moments.flat)]
        return np.reshape(seconds, moments.shape)

    def function(
        self, origin: str, destination: str, *, vehicle: str | None = None
    ) -> pd.DataFrame:
        """Return an arc's breakpoints. Between them, its travel time is linear.

        Parameters
        ----------
        origin, destination
            Stop ids.
        vehicle
            An id in the fleet that the arcs were made for. The fleet's first if omitted.

        Returns
        -------
        pandas.DataFrame
            `departure_s`, from 0 to 86400, and `travel_s`. Of two rows with one time, the first
            holds at that time.

        Raises
        ------
        InputError
            If a stop or the vehicle is unknown.
        """
        arc = arc_index(len(self.ids), self.number_of(origin), self.number_of(destination))
        points = over_the_day(self.whole_table(vehicle), np.array([arc])).points
        return pd.DataFrame(points, columns=["departure_s", "travel_s"])

    def to_frame(
        self, at: Times = None, every: float | None = None, *, vehicle: str | None = None
    ) -> pd.DataFrame:
        """Return all arcs as one long table.

        Parameters
        ----------
        at, every
            A leaving time or a list of them, or else every so many minutes of the day.
        vehicle
            An id in the fleet that the arcs were made for. The fleet's first if omitted.

        Returns
        -------
        pandas.DataFrame
            The table of `travel_times`. With neither `at` nor `every`, all breakpoints: `from_id`,
            `to_id`, `departure_s` and `travel_s`.

        Raises
        ------
        InputError
            If an argument is invalid, or the table would not fit into the memory.
        """
        arc_table = self.whole_table(vehicle)
        if at is None and every is None:
            check_room_for_rows(int(arc_table.functions.offsets[-1]), "matrix --out FILE.parquet")
            return pd.concat(breakpoint_blocks(arc_table, self.ids), ignore_index=True)
        times = table_times(at, every, self.provenance.traffic if self.provenance else Traffic())
        check_room_for_rows(len(self.ids) ** 2 * len(times), "netroute times")
        return pd.concat(table_blocks(arc_table, self.ids, times), ignore_index=True)

    def plot(
        self, origin: str, destination: str, ax: "Axes | None" = None, *, vehicle: str | None = None
    ) -> "Axes":
        """Plot an arc over the day, with its range and the times at which its path changes.

        Parameters
        ----------
        origin, destination
            Stop ids.
        ax
            The axes to draw on. If omitted, those of a new figure.
        vehicle
            An id in the fleet that the arcs were made for. The fleet's first if omitted.

        Returns
        -------
        matplotlib.axes.Axes
        """
        from netroute.arcs.plot import plot_arc  # matplotlib is optional.

        ends = self.number_of(origin), self.number_of(destination)
        title = f"{origin} to {destination}, in {self.summary['traffic']}"
        return cast("Axes", plot_arc(self.whole_table(vehicle), ends, title, ax))

    def update(self, stops: TableSource, *, threads: int | None = None) -> "VirtualArcs":
        """Return arcs for another stop list, and compute only the pairs of new and moved stops.

        The pairs of unchanged stops keep their values exactly. These arcs stay as they are.

        Parameters
        ----------
        stops
            The whole new list, as a file or a DataFrame. See `read_stops`.
        threads
            How many threads do the work: one for each core if omitted.

        Returns
        -------
        VirtualArcs
            For the same roads, traffic, paths and vehicles.

        Raises
        ------
        InputError
            If the list is invalid, or the arcs have no road network.
        """
        from netroute.arcs.build import update_arcs

        day = self.provenance.traffic.local_day if self.provenance else UNDATED
        return update_arcs(
            self, read_stops(stops, date=day.date, time_zone=day.time_zone), Workers(threads)
        )

    def matrix(
        self, at: TimeLike, measure: str = "time", *, vehicle: str | None = None
    ) -> pd.DataFrame:
        """Return the times, distances or deviations between all stops at one leaving time.

        Parameters
        ----------
        at
            The leaving time, as "08:15" or in seconds from midnight.
        measure
            "time" in seconds, "distance" in metres, or "deviation": the standard deviation of the
            time from day to day, in seconds.
        vehicle
            An id in the fleet that the arcs were made for. The fleet's first if omitted.

        Returns
        -------
        pandas.DataFrame
            The values from row to column, both labelled with the stop ids. Infinite if there is
            no way.

        Raises
        ------
        InputError
            If the measure or the vehicle is unknown, `at` is not a time, or the arcs came from
            matrices that lack the measure.
        """
        check_choice("measure", measure, MEASURES)
        arc_table, time = self._arc_table(vehicle), asked_time(at)
        if measure == "time":
            values = arc_table.matrix_at(time)
        elif measure == "deviation":
            values = np.hypot(*arc_table.deviations(time))
        else:
            values = arc_table.distances_at(time)
        if np.isnan(values).all():
            raise InputError(f"These arcs hold no {measure}s. Give from_matrices some.")
        if measure != "time":  # A pair that is never open has a path all the same.
            values = np.where(np.isinf(arc_table.matrix_at(time)), np.inf, values)
        return pd.DataFrame(values, index=pd.Index(self.ids, name="id"), columns=self.ids)

    def path(
        self, origin: str, destination: str, at: TimeLike, *, vehicle: str | None = None
    ) -> ArcPath:
        """Return the path that a vehicle drives from one stop to another.

        Parameters
        ----------
        origin, destination
            Stop ids.
        at
            The earliest leaving time, as "08:15" or in seconds from midnight.
        vehicle
            An id in the fleet that the arcs were made for. The fleet's first if omitted.

        Returns
        -------
        ArcPath
            The line on the map, with its length, times and regret.

        Raises
        ------
        InputError
            If the arcs have no road network, a stop or the vehicle is unknown, `at` is not a
            time, or no road leads from the one stop to the other at any time.
        """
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
        if arc_table.travel_time(*ends, ready := asked_time(at)) == np.inf:
            raise InputError(f"The roads from {origin!r} to {destination!r} are never open.")
        found = _find_arc_path(arc_table, arc_table.router, *ends, ready)
        if arc_table.is_outdated:
            return found.retimed(ready, ready + arc_table.travel_time(*ends, ready))
        return found

    def with_tables(self, arc_tables: list[ArcTable]) -> "VirtualArcs":
        """Return arcs between the same stops, with other travel times."""
        return VirtualArcs(self.ids, arc_tables, self.vehicles, self.provenance, self.network)

    def frozen_at(self, time: float) -> "VirtualArcs":
        """Return arcs that keep the travel times of one leaving time all day."""
        return self.with_tables([arc_table.frozen_at(time) for arc_table in self.arc_tables])

    def averaged(self, times: Floats) -> "VirtualArcs":
        """Return constant arcs, each with its mean travel time over the leaving times.

        The result has no router, so a plan on it keeps these times and is not driven on the roads.
        """
        arc_tables = [
            replace(
                arc_table.with_mean_times(times, self.ids),
                placement=arc_table.placement and replace(arc_table.placement, router=None),
            )
            for arc_table in self.arc_tables
        ]
        return VirtualArcs(self.ids, arc_tables, self.vehicles, self.provenance)

    def table_number_for(self, profile: Profile, vehicle: str) -> int:
        """Return the number of the arc table for a profile, whose fleet id is `vehicle`."""
        seen = partial(as_seen_by, self.provenance.traffic.zones if self.provenance else ())
        if vehicle in self.vehicles and seen(self.vehicles[vehicle][0]) == seen(profile):
            return self.vehicles[vehicle][1]  # Given matrices may differ for equal profiles.
        number_by_profile = {seen(own): number for own, number in self.vehicles.values()}
        profile = seen(profile)
        if number_by_profile and profile not in number_by_profile:
            raise InputError(
                f"These arcs were made for other vehicles: none had the size, top speed and "
                f"exemptions of {vehicle!r}. Compute them again with this fleet."
            )
        return number_by_profile.get(profile, 0)

    def _arc_table(self, vehicle: str | None) -> ArcTable:
        """Return the arc table of a vehicle of the fleet, or by default the first table."""
        if vehicle is None or not self.vehicles:
            return self.arc_tables[0]
        return self.arc_tables[self.vehicles[fleet_id(vehicle, self.vehicles)][1]]

    def whole_table(self, vehicle: str | None) -> WholeTable:
        """Return a vehicle's arc table, which is not that of a large plan. Internal."""
        if not isinstance(arc_table := self._arc_table(vehicle), WholeTable):
            raise InputError("A large plan's own arcs have no functions. Use virtual_arcs.")
        return arc_table

    def number_of(self, stop: object) -> int:
        """Return the row of a stop id in the matrices. Refuses an unknown id."""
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
