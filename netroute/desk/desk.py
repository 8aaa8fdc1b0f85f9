"""What can be done at the desk. Each change is a call of `replan`, and a step of the history."""

import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import count, islice
from pathlib import Path
from typing import Any

from netroute.api.plan import Plan
from netroute.api.plan_sources import load_with_network
from netroute.api.replan import replan
from netroute.arcs.virtual_arcs import VirtualArcs
from netroute.common.clock import format_clock, format_duration
from netroute.common.errors import InputError, some_of, without_warnings
from netroute.common.files import FilePath
from netroute.common.progress import quiet
from netroute.desk.history import History
from netroute.export.change_notes import describe_changes
from netroute.export.map_data import MapPlan, map_data, plan_data
from netroute.inputs.events import Event, read_events
from netroute.inputs.units import load_units
from netroute.live.advance import UNSERVED_WARNINGS, with_changes_since
from netroute.planning.records import Replanning

_ROUNDS, _ROUND_S = 10, 2.0  # Of improving, which can be stopped between two.
_SPARES_SHOWN = 2  # Of each fleet row.
_LABELS = {
    "move": "Move {ids} to {vehicle}",
    "lock": "Lock {vehicle}",
    "unlock": "Unlock {vehicle}",
    "cancel": "Cancel {ids}",
    "breakdown": "Take out {vehicle}",
    "relocate": "Correct the position of {ids}",
    "order": "Add an order",
}

Reply = dict[str, Any]


class Desk:
    """One plan under work. It takes one change at a time, and may be called from any thread."""

    def __init__(self, file: Path, network: FilePath | None, place: str | None) -> None:
        self._network = load_with_network(file, network, place, None).network
        self.history = History(file)
        self._plan = self._load()
        self._arcs: VirtualArcs | None = None  # The last ones made. Most of them hold for any step.
        self._shown = self.history.revision
        self._busy, self._stop = threading.Lock(), threading.Event()
        self.progress = 0.0  # Of improving.

    def warm_up(self) -> None:
        """Prepare the roads and load the kernels, so that the first change is as quick as any."""
        with without_warnings(), suppress(InputError):
            self._arcs = replan(self._plan, goods=_goods_of(self._plan), iterations=1).arcs

    def background(self) -> Reply:
        """Describe the roads and all else on the map that no change alters."""
        return map_data([MapPlan(self._plan)]) | {"plans": []}

    def state(self) -> Reply:
        plan, (undo, redo) = self._plan, self.history.labels
        replanning = plan.settings.replanning or Replanning(at_s=0, is_before_day=True)
        return {
            "revision": self._shown,
            "plan": plan_data(plan, "", ()),
            "spares": list(_spare_vehicles(plan, replanning.broken)),
            "locked": replanning.locked,
            "broken": replanning.broken,
            "clock": "" if replanning.is_before_day else format_clock(replanning.at_s),
            "units": load_units(plan.stops),
            "service": _usual_service(plan),
            "undo": undo,
            "redo": redo,
            "saved": str(self.history.folder / "plan.json"),
        }

    def apply(self, revision: int, entries: list[dict[str, Any]]) -> Reply:
        events = [replace(event, origin=_label_of([event])) for event in read_events(entries)]
        if not events:
            raise InputError("Nothing was asked for.")
        return self._change(
            revision,
            _label_of(events),
            lambda plan: replan(plan, None, events, goods=_goods_of(plan)),
        )

    def set_clock(self, revision: int, at: str) -> Reply:
        return self._change(
            revision, f"Set the clock to {at}", lambda plan: replan(plan, at, goods=_goods_of(plan))
        )

    def add_sheet(self, revision: int, name: str, content: bytes) -> Reply:
        with tempfile.TemporaryDirectory() as folder:
            (file := Path(folder) / "sheet").write_bytes(content)
            try:
                reply = self._change(
                    revision,
                    f"Add {name}",
                    lambda plan: replan(plan, orders=file, goods=_goods_of(plan)),
                )
            except InputError as error:
                raise type(error)(str(error).replace(str(file), name)) from None
            return reply | {"warnings": [own.replace(str(file), name) for own in reply["warnings"]]}

    def improve(self, revision: int) -> Reply:
        reply = self._change(revision, "Improve", self._improved)
        return reply | {"notes": [*_what_stays(self._plan), *reply["notes"]]}

    def stop(self) -> None:
        self._stop.set()

    def go(self, revision: int, steps: int) -> Reply:
        """Undo with -1, and redo with 1."""
        with self._working(revision):
            label = self.history.labels[steps > 0]
            self.history.go(steps)
            self._plan, self._shown = self._load(), self.history.revision
            return self.state() | {"title": f"{'Redone' if steps > 0 else 'Undone'}: {label}"}

    def paper(self, kind: str, name: str) -> bytes | None:
        """Return one of the files of an export, if it has one of this name."""
        with tempfile.TemporaryDirectory() as folder, without_warnings(), quiet():
            self._plan.export(folder, [kind])
            files = {file.name: file for file in Path(folder).rglob("*") if file.is_file()}
            return files[name].read_bytes() if name in files else None

    @contextmanager
    def _working(self, revision: int) -> Iterator[None]:
        if not self._busy.acquire(blocking=False):
            raise InputError("The desk is busy with another change. Try again in a moment.")
        try:
            self.history.check(revision)
            yield
        finally:
            if self._shown != self.history.revision:  # Another desk has written to the folder.
                self._plan, self._shown = self._load(), self.history.revision
            self._busy.release()

    def _change(self, revision: int, label: str, change: Callable[[Plan], Plan]) -> Reply:
        with self._working(revision), without_warnings() as warnings, quiet():
            before = self._plan
            after = change(replace(before, arcs=before.arcs or self._arcs))
            self.history.add(after, label)
            self._plan, self._arcs, self._shown = after, after.arcs, self.history.revision
            return self.state() | {"title": label} | _report(before, after, warnings)

    def _improved(self, first: Plan) -> Plan:
        plan, self.progress = first, 0.0
        self._stop.clear()
        for done in range(1, _ROUNDS + 1):
            plan = replan(plan, improve=True, goods=_goods_of(plan), time_limit=_ROUND_S, seed=done)
            self.progress = done / _ROUNDS
            if self._stop.is_set():
                break
        return replace(plan, settings=with_changes_since(plan, first))

    def _load(self) -> Plan:
        return replace(self.history.load(), network=self._network)


def _goods_of(plan: Plan) -> str:
    return plan.settings.replanning.goods if plan.settings.replanning else "loaded"


def _usual_service(plan: Plan) -> str:
    minutes = plan.stops.query("type == 'stop'")["service"]
    return f"{minutes.median():g}" if len(minutes) else ""


def _label_of(events: list[Event]) -> str:
    if (first := events[0]).type not in _LABELS:
        raise InputError(f"The desk takes no {first.type}. Use netroute replan.")
    return _LABELS[first.type].format(
        ids=some_of([own.id for own in events if own.id]), vehicle=first.vehicle
    )


def _spare_vehicles(plan: Plan, broken: list[str]) -> Iterator[str]:
    taken, fleet = {*broken, *(route.vehicle for route in plan.routes)}, plan.settings.fleet
    for row in fleet.rows:
        numbers = islice(count(1), row.count or len(taken) + _SPARES_SHOWN)
        names = [row.id] if fleet.table and row.count == 1 else (f"{row.id}-{k}" for k in numbers)
        yield from islice((name for name in names if name not in taken), _SPARES_SHOWN)


def _report(before: Plan, after: Plan, warnings: list[str]) -> Reply:
    """Put a change into words. The notes name unserved stops, so no warning does."""
    known = before.settings.violations
    broken = [own.message for own in after.settings.violations if own not in known]
    others = [own for own in dict.fromkeys(warnings) if not own.startswith(UNSERVED_WARNINGS)]
    notes = [*_what_it_cost(before, after), *describe_changes(after)]
    return {"notes": notes, "warnings": [*broken, *others]}


def _what_stays(plan: Plan) -> list[str]:
    """Say what improving leaves alone, and which rules are therefore still broken."""
    moved = plan.settings.replanning.moved if plan.settings.replanning else {}
    stay = [f"What you moved stays with its vehicle: {some_of(moved)}."] if moved else []
    return stay + [f"Still so: {own.message}" for own in plan.settings.violations]


def _what_it_cost(before: Plan, after: Plan) -> list[str]:
    old, new = before.summary, after.summary
    seconds, km = (
        new["duration_s"] - old["duration_s"],
        (new["distance_m"] - old["distance_m"]) / 1000,
    )
    parts = [
        f"{'-' if seconds < 0 else '+'}{format_duration(abs(seconds))} of work",
        f"{km:+.1f} km",
    ]
    parts += (
        [f"{new['cost'] - old['cost']:+.2f} in cost"] if "cost" in new and "cost" in old else []
    )
    return [f"In all: {', '.join(parts)}."] if abs(seconds) >= 30 or abs(km) >= 0.05 else []
