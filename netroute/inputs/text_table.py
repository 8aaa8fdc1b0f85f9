"""CSV and TSV files, with any usual separator."""

import csv
import io
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

from netroute.common.errors import InputError
from netroute.inputs.encoding import read_text
from netroute.inputs.table import TITLE_ROWS, Layout, Row, Table, from_header_on, table_of_rows

_SEPARATORS = ",;\t|"
_END = "\ufdd0"  # No character. We add it as a last line, which only an open quote can absorb.


def read_text_table(path: Path, layout: Layout) -> Table:
    text = read_text(path, layout.most_megabytes * 10**6)
    separator = max(_SEPARATORS, key=lambda mark: _header_likeness(text, mark, layout))
    rows: list[Row] = []
    try:
        rows.extend(islice(_rows(text, separator), layout.most_rows + TITLE_ROWS + 1))
    except csv.Error as error:
        number = rows[-1][0] + 1 if rows else 1
        raise InputError(f"{path}, row {number}: {error}. Is a quote open?") from error
    if not rows:
        raise InputError(f"{path} is empty.")
    rows = from_header_on(rows, layout)
    layout.check_rows(len(rows) - 1, path)
    table, width = table_of_rows(rows, str(path), layout), len(rows[0][1])
    table.separator = separator
    for index, (_, row) in enumerate(rows[1:]):
        if any(row[width:]):
            table.fault(index, f"more cells than the header has. Quote cells with {separator!r}.")
        elif any(_swallowed_rows(cell, separator, width) for cell in row):
            table.fault(index, "a quote opens here and takes in the rows that follow. Close it.")
    table.raise_faults()
    return table


def _header_likeness(text: str, separator: str, layout: Layout) -> int:
    best = 0
    with suppress(csv.Error):
        for _, cells in islice(_rows(text, separator), TITLE_ROWS):
            best = max(best, layout.likeness(cells))
    return best


def _rows(text: str, separator: str) -> Iterator[Row]:
    """The rows that hold anything."""
    lines = io.StringIO(f"{text}\n{_END}", newline=None)
    for number, row in enumerate(csv.reader(lines, delimiter=separator, skipinitialspace=True), 1):
        cells = [cell.strip() for cell in row]
        if any(cells) and cells != [_END]:
            yield number, cells


def _swallowed_rows(cell: str, separator: str, columns: int) -> bool:
    """Tells an open quote from an address of several lines."""
    return _END in cell or ("\n" in cell and cell.count(separator) >= max(columns - 1, 4))
