"""CSV and TSV files, with any usual separator."""

import csv
import io
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

from netroute.common.errors import InputError
from netroute.inputs.formats.encoding import read_text
from netroute.inputs.table import TITLE_ROWS, Layout, Row, Table, from_header_on, table_of_rows

_SEPARATORS = ",;\t|"
_UNPACKED_MEGABYTES = 500
# A Unicode noncharacter, appended as a last line. If it turns up in a cell, a quote was left open.
_END = "\ufdd0"


def read_text_table(path: Path, layout: Layout) -> Table:
    """Read a CSV or TSV file, with the separator that yields the most known headers."""
    text = read_text(path, max(layout.most_megabytes, _UNPACKED_MEGABYTES) * 10**6)
    separator = max(_SEPARATORS, key=lambda mark: _header_likeness(text, mark, layout))
    rows: list[Row] = []
    try:
        rows.extend(islice(_split_rows(text, separator), layout.most_rows + TITLE_ROWS + 1))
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
        elif any(_has_open_quote(cell, separator, width) for cell in row):
            table.fault(index, "a quote opens here and takes in the rows that follow. Close it.")
    table.raise_faults()
    return table


def _header_likeness(text: str, separator: str, layout: Layout) -> int:
    """Count the known headers in the best of the top rows, when split at `separator`."""
    best = 0
    with suppress(csv.Error):
        for _, cells in islice(_split_rows(text, separator), TITLE_ROWS):
            best = max(best, layout.likeness(cells))
    return best


def _split_rows(text: str, separator: str) -> Iterator[Row]:
    """Yield the number and the cells of each row that is not blank."""
    lines = io.StringIO(f"{text}\n{_END}", newline=None)
    for number, row in enumerate(csv.reader(lines, delimiter=separator, skipinitialspace=True), 1):
        cells = [cell.strip() for cell in row]
        if any(cells) and cells != [_END]:
            yield number, cells


def _has_open_quote(cell: str, separator: str, columns: int) -> bool:
    """Tell whether a cell took in later rows by an open quote, unlike a multi-line address."""
    return _END in cell or ("\n" in cell and cell.count(separator) >= max(columns - 1, 4))
