"""A table of the user's, whatever it came from: cells by our column names, and its faults."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from netroute.common.errors import InputError, closest, warn
from netroute.inputs.cells import text_of

TITLE_ROWS = 30
_MOST_FAULTS_SHOWN = 25

# The number that the user's program shows for a row, and its cells.
Row = tuple[int, list[Any]]


@dataclass(frozen=True)
class Layout:
    """One kind of table."""

    what: str
    spellings: Mapping[str, Sequence[str]]  # Our name for each column, and its other headers.
    with_units: tuple[str, ...] = ()  # Columns that also come as `<name>_<unit>`.
    most_rows: int = 100_000
    most_megabytes: int = 50
    uses_all: bool = False  # Whether a column that we do not know deserves a warning.
    renamed: Mapping[str, str] = field(default_factory=dict)  # Headers that the user has named.

    @cached_property
    def vocabulary(self) -> dict[str, str]:
        usual = {word: name for name, words in self.spellings.items() for word in (name, *words)}
        return {w: name for w, name in usual.items() if name not in self.renamed.values()} | {
            **self.renamed
        }

    def knows(self, header: object) -> bool:
        key = header_key(header)
        return key in self.vocabulary or key.partition("_")[0] in self.with_units

    def likeness(self, cells: Iterable[Any]) -> int:
        """How much a row looks like this table's header."""
        return len({header_key(cell) for cell in cells if self.knows(cell)})

    def check_rows(self, count: int, label: object) -> None:
        if count > self.most_rows:
            raise InputError(
                f"{label} has over {self.most_rows:,} rows, the limit for a {self.what}."
            )

    def check_bytes(self, count: int, label: object) -> None:
        if count > self.most_megabytes * 1e6:
            raise InputError(
                f"{label} holds {count / 1e6:,.0f} MB, and the limit for a {self.what} is "
                f"{self.most_megabytes} MB."
            )


@dataclass
class Table:
    """Cells by column name, with the row labels that messages cite."""

    label: str
    columns: dict[str, list[Any]]
    rows: list[Any]
    separator: str = ""
    faults: list[tuple[int, str]] = field(default_factory=list)

    def fault(self, index: int, message: str) -> None:
        self.faults.append((index, f"row {self.rows[index]}: {message}"))

    def raise_faults(self) -> None:
        """Report all bad rows at once."""
        raise_all([f"{self.label}, {message}" for _, message in sorted(self.faults)])

    def parsed(self, name: str, parse: Callable[[Any], Any]) -> list[Any]:
        """A column's values, with None for each cell that is at fault. A missing one is empty."""
        values = []
        for index, cell in enumerate(self.columns.get(name, [""] * len(self.rows))):
            try:
                values.append(parse(cell))
            except InputError as error:
                self.fault(index, f"{name} {error}")
                values.append(None)
        return values

    def ids(self) -> list[str]:
        """The `id` column, which must tell the rows apart."""
        ids, first = list(map(text_of, self.columns["id"])), dict[str, int]()
        for index, name in enumerate(ids):
            if not name:
                self.fault(index, "the id is empty.")
            elif first.setdefault(name, index) != index:
                self.fault(index, f"the id {name!r} is also in row {self.rows[first[name]]}.")
        return ids

    def rename(self, header: str, name: str) -> None:
        if name != header and name in self.columns:
            raise InputError(f"{self.label}: {header!r} and another column both give {name}.")
        self.columns = {
            name if old == header else old: cells for old, cells in self.columns.items()
        }


def raise_all(faults: list[str]) -> None:
    if len(faults) > _MOST_FAULTS_SHOWN:
        faults = [*faults[:_MOST_FAULTS_SHOWN], f"... and {len(faults) - _MOST_FAULTS_SHOWN} more."]
    if faults:
        raise InputError("\n".join(faults))


def header_key(header: object) -> str:
    """`Service (min)` becomes `service_min`."""
    return re.sub(r"[\W_]+", "_", unicodedata.normalize("NFKC", str(header)).lower()).strip("_")


def from_header_on(rows: list[Row], layout: Layout) -> list[Row]:
    """The rows without the titles above the header, and without repeats of the header."""
    top = max(range(min(len(rows), TITLE_ROWS)), key=lambda index: layout.likeness(rows[index][1]))
    return [rows[top], *(row for row in rows[top:] if row[1] != rows[top][1])]


def table_of_rows(rows: list[Row], label: str, layout: Layout) -> Table:
    """The first row is the header."""
    (_, header), *body = rows
    columns = [[row[k] if k < len(row) else "" for _, row in body] for k in range(len(header))]
    filled = [k for k, name in enumerate(header) if text_of(name) or any(map(text_of, columns[k]))]
    names = column_names([text_of(header[k]) or f"column_{k + 1}" for k in filled], label, layout)
    cells = dict(zip(names, (columns[k] for k in filled), strict=True))
    return Table(label, cells, [number for number, _ in body])


def column_names(headers: list[Any], label: str, layout: Layout) -> list[str]:
    """Our names for the columns that we know. Others keep theirs."""
    keys, vocabulary = [header_key(header) for header in headers], layout.vocabulary
    names: list[str] = []
    for header, key in zip(headers, keys, strict=True):
        name = vocabulary.get(key, str(header))
        if name != key and name in keys and vocabulary.get(name) == name == vocabulary.get(key):
            name = str(header)  # Beside `demand` itself, `qty` is just another column.
        elif key not in vocabulary and name in layout.renamed.values():
            name = f"unused {name}"
        if name in names:
            twin = headers[names.index(name)]
            raise InputError(f"{label}: {twin!r} and {header!r} both give {name}. Rename one.")
        names.append(name)
    unused = {word: name for word, name in vocabulary.items() if name not in names}
    for header, key in zip(headers, keys, strict=True):
        guess = None if layout.knows(header) else _meant(key, unused, layout)
        if guess or (layout.uses_all and not layout.knows(header)):
            hint = (
                f"Did you mean {guess!r}?"
                if guess
                else f"Known are: {', '.join(layout.spellings)}."
            )
            warn(f"{label}: the column {header!r} is not used. {hint}")
    return names


def _meant(key: str, unused: Mapping[str, str], layout: Layout) -> str | None:
    first, _, unit = key.partition("_")
    if first == "stop" and unit in layout.vocabulary:
        return None  # A user's column, which a schedule renamed to keep it apart.
    if unit and (stem := closest(first, layout.with_units, cutoff=0.8)):
        return f"{stem}_{unit}"
    guess = closest(key, unused, cutoff=0.8)
    return guess and unused[guess]
