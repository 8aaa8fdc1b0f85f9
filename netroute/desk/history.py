"""The steps of work on a plan, kept in a folder beside it so that none is lost."""

import hashlib
from itertools import count
from pathlib import Path
from typing import Annotated

import msgspec

from netroute.api.plan import Plan
from netroute.common.documents import convert, naming, parse_json
from netroute.common.errors import InputError
from netroute.common.files import atomic, check_format
from netroute.planning.plan_file import plan_json

_FORMAT, _VERSION = "netroute-desk", 1


class StaleError(InputError):
    """A change was asked for a plan that has since changed."""


class _Step(msgspec.Struct):
    number: int  # Of its file.
    label: str


class _Journal(msgspec.Struct):
    opened: str  # The digest of the plan that was opened.
    steps: Annotated[list[_Step], msgspec.Meta(min_length=1)]
    current: int = 0
    revision: int = 0  # Counts every change, also undoing.
    format: str = _FORMAT
    version: int = _VERSION


class History:
    """A plan's versions, for undoing and redoing. The file that was opened is never written.

    Each version is a whole plan.json. The journal names it only once it is written, and the
    folder's plan.json is a copy of the current one.
    """

    def __init__(self, file: Path) -> None:
        opened, digest = Plan.load(file), hashlib.sha256(file.read_bytes()).hexdigest()
        folders = (
            file.resolve().with_name(f"{file.stem}-desk" + f"-{k}" * (k > 1)) for k in count(1)
        )
        for self.folder in folders:
            journal = self._read_journal()
            if (
                not self.folder.exists()
                or (journal and journal.opened == digest)
                or not any(self.folder.glob("*.json"))
            ):
                break
        if journal is None:
            (self.folder / "steps").mkdir(parents=True, exist_ok=True)
            self._write(self._file_of(0), plan_json(opened, self.folder))
            journal = _Journal(digest, [_Step(0, "")])
        self._commit(journal)

    @property
    def revision(self) -> int:
        return self._journal.revision

    @property
    def labels(self) -> tuple[str | None, str | None]:
        """The words for the step that undoing would take back, and for the one to redo."""
        steps, current = self._journal.steps, self._journal.current
        return steps[current].label if current else None, next(
            (own.label for own in steps[current + 1 :]), None
        )

    def load(self) -> Plan:
        return Plan.load(self.folder / "plan.json")

    def check(self, revision: int) -> None:
        """Raise `StaleError` unless both this desk and the folder have this revision."""
        stored = self._read_journal()
        if stored and stored.revision != self.revision:
            self._journal = stored
        if revision != self.revision:
            raise StaleError(
                "The plan was changed in another tab, so nothing was done. This is the plan now."
            )

    def add(self, plan: Plan, label: str) -> None:
        journal = self._journal
        step = _Step(journal.revision + 1, label)
        self._write(self._file_of(step.number), plan_json(plan, self.folder))
        undone, steps = (
            journal.steps[journal.current + 1 :],
            [*journal.steps[: journal.current + 1], step],
        )
        self._commit(_Journal(journal.opened, steps, len(steps) - 1, step.number))
        for own in undone:
            self._file_of(own.number).unlink(missing_ok=True)

    def go(self, steps: int) -> None:
        """Undo with -1, and redo with 1."""
        journal = self._journal
        if not 0 <= journal.current + steps < len(journal.steps):
            raise InputError(f"There is nothing to {'undo' if steps < 0 else 'redo'}.")
        self._commit(
            _Journal(journal.opened, journal.steps, journal.current + steps, journal.revision + 1)
        )

    def _commit(self, journal: _Journal) -> None:
        text = self._file_of(journal.steps[journal.current].number).read_text("utf-8")
        self._write(self.folder / "journal.json", msgspec.json.encode(journal).decode())
        self._journal = journal
        self._write(self.folder / "plan.json", text)

    def _read_journal(self) -> _Journal | None:
        if not (file := self.folder / "journal.json").is_file():
            return None
        stored = parse_json(file.read_text("utf-8"), file)
        check_format(stored, _FORMAT, _VERSION, file)
        with naming(file):
            return convert(stored, _Journal)

    def _file_of(self, number: int) -> Path:
        return self.folder / "steps" / f"{number}.json"

    @staticmethod
    def _write(file: Path, text: str) -> None:
        with atomic(file) as scratch:
            scratch.write_text(text, "utf-8")
