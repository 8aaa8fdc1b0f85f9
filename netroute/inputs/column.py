"""The declaration of a table's column, and the kinds of cell that several tables share."""

import datetime
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from netroute.common.errors import InputError
from netroute.inputs.cells import amount_of, clock_of, duration_of, spans_text, text_of, words_of
from netroute.inputs.table import Table


class Notation(NamedTuple):
    """What a table as a whole tells of how to read one cell."""

    mark: str = "."  # The decimal mark.
    today: datetime.date | None = None  # The day from which dated times count.


class Kind(NamedTuple):
    """What a column's cells hold."""

    parse: Callable[[Any, Notation], Any]  # Raises `InputError` for a bad cell.
    dtype: type = str


def plain_kind(parse: Callable[[Any], Any], dtype: type = str) -> Kind:
    """Make a kind whose cells read alike in every table."""
    return Kind(lambda cell, _: parse(cell), dtype)


def choice_kind(meanings: Mapping[str, str], choices: str) -> Kind:
    """Make a kind of a few words. `choices` names them in messages."""

    def parse(cell: Any) -> str:
        if text_of(cell).lower() not in meanings:
            raise InputError(f"{text_of(cell)!r} is not {choices}.")
        return meanings[text_of(cell).lower()]

    return plain_kind(parse)


def or_zero(kind: Kind) -> Kind:
    return Kind(lambda cell, notation: kind.parse(cell, notation) or 0.0, float)


TEXT = plain_kind(text_of)
WORDS = plain_kind(lambda cell: "; ".join(words_of(cell)))
SPANS = plain_kind(spans_text)
CLOCK = Kind(lambda cell, notation: clock_of(cell, notation.today))
AMOUNT = Kind(lambda cell, notation: amount_of(cell, notation.mark), float)
MINUTES = Kind(lambda cell, notation: duration_of(cell, notation.mark, 60), float)
YES_OR_NO = choice_kind(
    dict.fromkeys(["yes", "y", "true", "1", "x"], "yes")
    | dict.fromkeys(["no", "n", "false", "0", ""], ""),
    "yes or no",
)


@dataclass(frozen=True)
class Column:
    """A column under our name for it."""

    name: str
    kind: Kind
    spellings: tuple[str, ...] = ()  # Its other headers, as `header_key` gives them.


def spellings_of(columns: Iterable[Column]) -> dict[str, tuple[str, ...]]:
    return {column.name: column.spellings for column in columns}


def parse_columns(table: Table, kinds: Mapping[str, Kind], notation: Notation) -> dict[str, Any]:
    """Parse the named columns. Bad cells are recorded as the table's faults."""

    def parsed(name: str, kind: Kind) -> list[Any]:
        return table.parsed(name, lambda cell: kind.parse(cell, notation))

    return {name: parsed(name, kind) for name, kind in kinds.items()}
