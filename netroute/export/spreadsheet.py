"""CSV for spreadsheets, in which users' text stays text."""

import csv
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from netroute.common.files import atomic
from netroute.inputs.cells import BEFORE_FORMULA, text_of

_NEGATIVE = re.compile(r"-\d+(\.\d+)?")


def as_text(cell: Any) -> str:
    """Return a cell's text, with an apostrophe before anything that would run as a formula."""
    text = text_of(cell)
    return text if _NEGATIVE.fullmatch(text) else BEFORE_FORMULA.sub(r"\1'", text)


def write_matrix(matrix: pd.DataFrame, path: Path) -> None:
    """Write a matrix as CSV, with stop ids as header and first column, and one decimal."""
    rows: Iterable[Any] = zip(matrix.index, matrix.to_numpy().round(1), strict=True)
    body = ([as_text(name), *values.tolist()] for name, values in rows)
    _write_rows(path, ["id", *matrix.columns], body)


def write_table(table: pd.DataFrame, path: Path, encoding: str = "utf-8") -> None:
    """Write a table as CSV, without its index."""
    rows = (map(as_text, row) for row in table.itertuples(index=False))
    _write_rows(path, table.columns, rows, encoding)


def _write_rows(
    path: Path, header: Iterable[Any], rows: Iterable[Iterable[Any]], encoding: str = "utf-8"
) -> None:
    with atomic(path) as scratch, scratch.open("w", encoding=encoding, newline="") as file:
        writer = csv.writer(file)
        writer.writerow(map(as_text, header))
        writer.writerows(rows)
