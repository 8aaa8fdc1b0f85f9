"""Reads a table as people save it: any usual encoding, separator and header spelling."""

import codecs
import csv
import io
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from netroute.common.errors import InputError, closest, warn

_SEPARATORS = ",;\t|"
_TITLE_ROWS = 30
_END = "\ufdd0"  # No character. We add it as a last line, which only an open quote can absorb.
_MOST_FAULTS_SHOWN = 25
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}

# From each spelling of a header, as `header_key` gives it, to our name for the column.
Vocabulary = Mapping[str, str]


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
        lines = [f"{self.label}, {message}" for _, message in sorted(self.faults)]
        if len(lines) > _MOST_FAULTS_SHOWN:
            lines[_MOST_FAULTS_SHOWN:] = [f"... and {len(lines) - _MOST_FAULTS_SHOWN} more."]
        if lines:
            raise InputError("\n".join(lines))


def header_key(header: object) -> str:
    """`Service (min)` becomes `service_min`."""
    return re.sub(r"[\W_]+", "_", unicodedata.normalize("NFKC", str(header)).lower()).strip("_")


def table_of_frame(frame: pd.DataFrame, label: str, vocabulary: Vocabulary) -> Table:
    names = _column_names(list(frame.columns), label, vocabulary)
    cells = [frame.iloc[:, index].tolist() for index in range(len(names))]
    return Table(label, dict(zip(names, cells, strict=True)), list(frame.index))


def table_of_file(path: Path, vocabulary: Vocabulary) -> Table:
    text = read_text(path)
    splits = {separator: _split(text, separator, path) for separator in _SEPARATORS}
    if not splits[","]:
        raise InputError(f"{path} is empty.")
    # The header is the row, under the separator, that names the most columns that we know.
    separator, top = max(
        ((s, index) for s, rows in splits.items() for index in range(min(len(rows), _TITLE_ROWS))),
        key=lambda pick: sum(header_key(c) in vocabulary for c in splits[pick[0]][pick[1]][1]),
    )
    (_, header), *body = splits[separator][top:]
    body = [(number, row) for number, row in body if row != header]
    filled = [i for i, name in enumerate(header) if name or any(any(r[i : i + 1]) for _, r in body)]
    names = _column_names([header[i] or f"column_{i + 1}" for i in filled], str(path), vocabulary)
    cells = [[row[i] if i < len(row) else "" for _, row in body] for i in filled]
    table = Table(str(path), dict(zip(names, cells, strict=True)), [n for n, _ in body], separator)
    for index, (_, row) in enumerate(body):
        if any(row[len(header) :]):
            table.fault(index, f"more cells than the header has. Quote cells with {separator!r}.")
        elif any(_swallowed_rows(cell, separator, len(header)) for cell in row):
            table.fault(index, "a quote opens here and takes in the rows that follow. Close it.")
    table.raise_faults()
    return table


def _swallowed_rows(cell: str, separator: str, columns: int) -> bool:
    """Tells an open quote from an address of several lines."""
    return _END in cell or ("\n" in cell and cell.count(separator) >= max(columns - 1, 4))


def read_text(path: Path) -> str:
    raw = path.read_bytes()
    encoding = next((e for mark, e in _BYTE_ORDER_MARKS.items() if raw.startswith(mark)), None)
    if encoding is None and 0 in raw[:2]:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    try:
        text = raw.decode(encoding or "utf-8-sig")
    except UnicodeDecodeError:
        text = _with_windows_letters(raw)
        if "\0" not in text:
            warn(f"{path} is not UTF-8 and was read as Windows-1252. Check its accented letters.")
    if "\0" in text:
        raise InputError(f"{path} is not a text table. Save it as CSV.")
    return text.rstrip("\x1a")


def _with_windows_letters(raw: bytes) -> str:
    """Rows pasted together from several files may be in both encodings. What is UTF-8 stays so."""

    def letter(stray: re.Match[str]) -> str:
        return stray[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace")

    return re.sub("[\udc80-\udcff]", letter, raw.decode("utf-8-sig", "surrogateescape"))


def _split(text: str, separator: str, path: Path) -> list[tuple[int, list[str]]]:
    """The rows that hold anything, with their numbers."""
    lines = io.StringIO(f"{text}\n{_END}", newline=None)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        rows = [[cell.strip() for cell in row] for row in reader]
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}. Is a quote open?") from error
    return [(number, row) for number, row in enumerate(rows, start=1) if any(row) and row != [_END]]


def _column_names(headers: list[Any], label: str, vocabulary: Vocabulary) -> list[str]:
    """Our names for the columns that we know. Others keep theirs."""
    keys = [header_key(header) for header in headers]
    names: list[str] = []
    for header, key in zip(headers, keys, strict=True):
        name = vocabulary.get(key, str(header))
        if name != key and name in keys and key in vocabulary:
            name = str(header)  # Beside `demand` itself, `qty` is just another column.
        if name in names:
            twin = headers[names.index(name)]
            raise InputError(f"{label}: {twin!r} and {header!r} both give {name}. Rename one.")
        names.append(name)
    missing = set(vocabulary.values()) - set(names)
    for header, key in zip(headers, keys, strict=True):
        spellings = (spelling for spelling, name in vocabulary.items() if name in missing)
        if key not in vocabulary and (guess := closest(key, spellings, cutoff=0.8)):
            warn(f"{label}: the column {header!r} is not used. Did you mean {vocabulary[guess]!r}?")
    return names
