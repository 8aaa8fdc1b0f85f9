"""A user's table in any format: its cells under our column names, and the faults in its rows."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice
from typing import Any, Self

from netroute.common.errors import InputError, check_choice, closest, warn
from netroute.inputs.cells import text_of

_TELLING_CELLS = 500  # Of a row, enough to tell whether it is the header.
TITLE_ROWS = 30  # The header is looked for among so many rows at the top.
_MOST_FAULTS_SHOWN = 25
_MOST_WARNED = 300  # So many columns are searched for misspelt headers.

# The number that the user's program shows for a row, and its cells.
Row = tuple[int, list[Any]]


@dataclass(frozen=True)
class Layout:
    """The columns and the size limits of one kind of table."""

    what: str  # The name for messages, such as "stop list".
    spellings: Mapping[str, Sequence[str]]  # Our name for each column, and its other headers.
    with_units: tuple[str, ...] = ()  # Columns that also come as `<name>_<unit>`.
    most_rows: int = 100_000
    most_megabytes: int = 50
    uses_all: bool = False  # Whether every unknown column gets a warning.
    guesses: bool = True  # Whether `read_table` warns of headers that look misspelt.
    # Tells further headers, which the table's own reader makes sense of.
    also_knows: Callable[[object], bool] = lambda _: False
    is_title: Callable[[str], bool] = lambda _: False  # Tells the name of a workbook's sheet.
    # Our name for each header the user mapped. A header starting with a space stands for none.
    renamed: Mapping[str, str] = field(default_factory=dict)

    @cached_property
    def vocabulary(self) -> dict[str, str]:
        """Our column name for each accepted header, keyed by `header_key`."""
        usual = {word: name for name, words in self.spellings.items() for word in (name, *words)}
        kept = {word: name for word, name in usual.items() if name not in self.renamed.values()}
        return kept | {**self.renamed}

    def with_headers(self, columns: Mapping[str, str]) -> Self:
        """Return the layout with the headers that the user has named for our columns."""
        for name in (name for name in columns if not self.has_column(name)):
            check_choice("The name of a column", name, self.spellings)
        renamed = {header_key(theirs) or f" {ours}": ours for ours, theirs in columns.items()}
        return replace(self, renamed=renamed)

    def has_column(self, name: str) -> bool:
        """Tell whether this is our name of a column, with or without a unit."""
        return name in self.spellings or name.partition("_")[0] in self.with_units

    def knows(self, header: object) -> bool:
        """Tell whether a header names one of our columns, with or without a unit."""
        key = header_key(header)
        is_ours = key in self.vocabulary or key.partition("_")[0] in self.with_units
        return is_ours or self.also_knows(header)

    def likeness(self, cells: Iterable[Any]) -> int:
        """Count the known headers in a row, as a measure of how much it looks like the header."""
        return len({header_key(cell) for cell in islice(cells, _TELLING_CELLS) if self.knows(cell)})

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

    label: str  # The name for messages, such as the file's.
    columns: dict[str, list[Any]]
    rows: list[Any]  # Each row's number in the file, or its label in the DataFrame.
    separator: str = ""  # Between the cells of a text file; otherwise empty.
    faults: list[tuple[int, str]] = field(default_factory=list)  # (row index, message)
    headers: dict[str, Any] = field(default_factory=dict)  # As the user wrote each column's.
    geometry: Any = None  # The GeoSeries of a GIS file or a GeoDataFrame, in WGS84.

    def header_of(self, name: str) -> str:
        """Return a column's header as the user wrote it."""
        return str(self.headers.get(name, name))

    def take_rows(self, indices: list[int]) -> None:
        """Keep the rows at these indices, which may repeat."""
        self.columns = {name: [cells[k] for k in indices] for name, cells in self.columns.items()}
        self.rows = [self.rows[k] for k in indices]

    def require(self, names: Iterable[str], asked: Mapping[str, str]) -> None:
        """Refuse a table that lacks a column. `asked` has the headers that the user has named.

        A column whose header is given as "" is added with empty cells.
        """
        self.columns |= {name: [""] * len(self.rows) for name in asked if not asked[name].strip()}
        if missing := [name for name in (*asked, *names) if name not in self.columns]:
            raise InputError(
                f"{self.label} has no column {asked.get(missing[0], missing[0])!r}. Its columns "
                f"are: {', '.join(map(self.header_of, self.headers))}. Name the right one with "
                f"--column {missing[0]}=HEADER."
            )

    def fault(self, index: int, message: str) -> None:
        """Record a fault in the row at `index`, for `raise_faults` to report."""
        self.faults.append((index, f"row {self.rows[index]}: {message}"))

    def raise_faults(self) -> None:
        """Raise one error for all recorded faults, if there are any."""
        messages = dict.fromkeys(message for _, message in sorted(self.faults))
        raise_all([f"{self.label}, {message}" for message in messages])

    def parsed(self, name: str, parse: Callable[[Any], Any]) -> list[Any]:
        """Parse each cell of a column. A bad cell is recorded as a fault, and gives None.

        A missing column is read as empty cells.
        """
        values = []
        for index, cell in enumerate(self.columns.get(name, [""] * len(self.rows))):
            try:
                values.append(parse(cell))
            except InputError as error:
                self.fault(index, f"{name} {error}")
                values.append(None)
        return values

    def ids(self) -> list[str]:
        """Return the `id` column, and record a fault for each empty or repeated id."""
        ids, first = list(map(text_of, self.columns["id"])), dict[str, int]()
        for index, name in enumerate(ids):
            if not name:
                self.fault(index, "the id is empty.")
            elif first.setdefault(name, index) != index:
                self.fault(index, f"the id {name!r} is also in row {self.rows[first[name]]}.")
        return ids

    def rename(self, header: str, name: str) -> None:
        """Rename the column `header`, keeping the order. Raises if `name` is taken."""
        if name != header and name in self.columns:
            raise InputError(f"{self.label}: {header!r} and another column both give {name}.")
        self.columns = {
            name if old == header else old: cells for old, cells in self.columns.items()
        }
        self.headers = {name if old == header else old: own for old, own in self.headers.items()}


def raise_all(faults: list[str]) -> None:
    """Raise one `InputError` that lists the faults, if there are any."""
    if len(faults) > _MOST_FAULTS_SHOWN:
        faults = [*faults[:_MOST_FAULTS_SHOWN], f"... and {len(faults) - _MOST_FAULTS_SHOWN} more."]
    if faults:
        raise InputError("\n".join(faults))


def header_key(header: object) -> str:
    """Normalise a header: `Service (min)` becomes `service_min`."""
    return re.sub(r"[\W_]+", "_", unicodedata.normalize("NFKC", str(header)).lower()).strip("_")


def from_header_on(rows: list[Row], layout: Layout) -> list[Row]:
    """Find the header, and drop the title rows above it and its repeats below it."""
    top = max(range(min(len(rows), TITLE_ROWS)), key=lambda index: layout.likeness(rows[index][1]))
    return [rows[top], *(row for row in rows[top:] if row[1] != rows[top][1])]


def table_of_rows(rows: list[Row], label: str, layout: Layout) -> Table:
    """Build a table from rows, of which the first is the header. Blank columns are dropped."""
    (_, header), *body = rows
    columns = [[row[k] if k < len(row) else "" for _, row in body] for k in range(len(header))]
    filled = [k for k, name in enumerate(header) if text_of(name) or any(map(text_of, columns[k]))]
    headers = [text_of(header[k]) or f"column_{k + 1}" for k in filled]
    names = column_names(headers, label, layout)
    cells = dict(zip(names, (columns[k] for k in filled), strict=True))
    return Table(
        label, cells, [number for number, _ in body], headers=dict(zip(names, headers, strict=True))
    )


def column_names(headers: list[Any], label: str, layout: Layout) -> list[str]:
    """Translate known headers to our column names, and keep the others as they are.

    Raises if two headers give the same column.
    """
    keys, vocabulary = [header_key(header) for header in headers], layout.vocabulary
    header_of: dict[str, Any] = {}
    for header, key in zip(headers, keys, strict=True):
        name = vocabulary.get(key, str(header))
        if name != key and vocabulary.get(name) == name == vocabulary.get(key) and name in keys:
            name = str(header)  # Beside `demand` itself, `qty` is just another column.
        elif key not in vocabulary and name in layout.renamed.values():
            name = f"unused {name}"
        if name in header_of:
            raise InputError(
                f"{label}: {header_of[name]!r} and {header!r} both give {name}. Rename one."
            )
        header_of[name] = header
    return list(header_of)


def warn_of_unknown(table: Table, names: Iterable[str], layout: Layout) -> list[str]:
    """Warn of those unread columns that look misspelt, or of all if the layout `uses_all`."""
    missing = {word: name for word, name in layout.vocabulary.items() if name not in table.columns}
    warned = []
    for name in islice(names, _MOST_WARNED):
        header = table.headers.get(name, name)
        guess = None if layout.knows(header) else _guess_column(header_key(header), missing, layout)
        if guess or layout.uses_all:
            known = f"Known are: {', '.join(layout.spellings)}."
            hint = f"Did you mean {guess!r}?" if guess else known
            warn(f"{table.label}: the column {header!r} is not used. {hint}")
            warned.append(name)
    return warned


def _guess_column(key: str, unused: Mapping[str, str], layout: Layout) -> str | None:
    """Return the column that an unknown header is probably a misspelling of, or None."""
    first, _, unit = key.partition("_")
    if first == "stop" and unit in layout.vocabulary:
        return None  # The schedule export adds this prefix to a user's column whose name clashes.
    if unit and (stem := closest(first, layout.with_units, cutoff=0.8)):
        return f"{stem}_{unit}"
    guess = closest(key, unused, cutoff=0.8)
    return guess and unused[guess]
