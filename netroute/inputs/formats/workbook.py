"""Excel workbooks."""

import io
import re
import zlib
from collections.abc import Iterator
from contextlib import closing
from itertools import islice
from pathlib import Path
from typing import Any
from zipfile import BadZipFile, ZipFile

import openpyxl

from netroute.common.errors import InputError, warn
from netroute.inputs.table import TITLE_ROWS, Layout, Row, Table, from_header_on, table_of_rows

_MOST_COLUMNS = 1000
_TITLE_WORTH = 5  # A sheet's fitting name counts like so many known headers.
# Reading stops after so many blank rows, because some sheets are formatted to their last row.
_MOST_BLANK_ROWS = 10_000
_ORNAMENTS = re.compile(
    rb"<(extLst|definedNames|headerFooter|conditionalFormatting|cellStyles)\b[^>]*(?<!/)>.*?</\1>",
    re.DOTALL,
)
_PLAIN_STYLE = b'<cellStyles><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles>'
# What zipfile and openpyxl raise on a damaged file.
_BROKEN = (
    BadZipFile, zlib.error, LookupError, ValueError, TypeError, SyntaxError, OSError, EOFError,
    RuntimeError,
)  # fmt: skip


def read_workbook(path: Path, layout: Layout) -> Table:
    """Read the table on the visible sheet whose header fits the layout best."""
    try:
        stream = _without_ornaments(path)
        _refuse_strict(stream, path)
        title, rows = _read_best_sheet(stream, path, layout)
        _fill_merged_cells(stream, title, dict(rows))
    except InputError:
        raise
    except _BROKEN as error:
        raise InputError(f"{path} is not a readable workbook ({error}). Save it again.") from error
    if not rows:
        raise InputError(f"{path} is empty.")
    rows = from_header_on(rows, layout)
    layout.check_rows(len(rows) - 1, path)
    table = table_of_rows(rows, f"{path}, sheet {title!r}", layout)
    for name, cells in table.columns.items():
        for index in (k for k, cell in enumerate(cells) if cell is NotImplemented):
            cells[index] = ""
            if layout.knows(name):
                table.fault(index, f"{name} is a formula with no result. Open and save the file.")
    table.raise_faults()
    return table


def _without_ornaments(path: Path) -> io.BytesIO:
    """Copy a workbook without the parts of which openpyxl warns, and which hold no cells.

    A library cannot filter those warnings, as the filters belong to the whole process.
    """
    stream = io.BytesIO()
    with ZipFile(path) as archive, ZipFile(stream, "w") as copy:
        for name in archive.namelist():
            part = archive.read(name)
            if name.endswith(".xml") and name != "xl/sharedStrings.xml":
                part = _ORNAMENTS.sub(b"", part)
            if name == "xl/styles.xml" and b"</cellStyleXfs>" not in part:
                part = part.replace(b"<cellXfs", b"<cellStyleXfs><xf/></cellStyleXfs><cellXfs")
            copy.writestr(name, part.replace(b"</cellXfs>", b"</cellXfs>" + _PLAIN_STYLE))
    return stream


def _refuse_strict(stream: Any, path: Path) -> None:
    """Refuse Excel's Strict Open XML, in which openpyxl finds no sheets."""
    with ZipFile(stream) as archive:
        if b"purl.oclc.org/ooxml/spreadsheetml" in archive.read("xl/workbook.xml"):
            raise InputError(f"{path} is Strict Open XML. Save it as an ordinary Excel workbook.")


def _read_best_sheet(stream: Any, path: Path, layout: Layout) -> tuple[str, list[Row]]:
    """Return the title and the rows of the visible sheet with the most known headers.

    The file is opened twice, because openpyxl gives either formulas or their results.
    """
    with (
        closing(openpyxl.load_workbook(stream, read_only=True, data_only=True)) as results,
        closing(openpyxl.load_workbook(stream, read_only=True)) as formulas,
    ):
        likeness = {}
        for sheet in results.worksheets:
            if sheet.sheet_state == "visible":
                top = islice(_read_rows(sheet, formulas[sheet.title]), TITLE_ROWS)
                likeness[sheet.title] = max((layout.likeness(row) for _, row in top), default=-1)
                likeness[sheet.title] += _TITLE_WORTH * layout.is_title(sheet.title)
        if not likeness:
            raise InputError(f"{path} has no visible sheet with cells.")
        active = getattr(results.active, "title", "")  # Some programs name a sheet that is gone.
        title = max(likeness, key=lambda name: (likeness[name], name == active))
        if list(likeness.values()).count(likeness[title]) > 1 and likeness[title] > 0:
            warn(f"{path} has several sheets that could be the {layout.what}. {title!r} was read.")
        rows = _read_rows(results[title], formulas[title])
        return title, list(islice(rows, layout.most_rows + TITLE_ROWS + 1))


def _fill_merged_cells(stream: Any, title: str, rows: dict[int, list[Any]]) -> None:
    """Copy the value of a cell that is merged over several rows into each of those rows.

    Only openpyxl's slow mode shows merged cells, so the raw XML is checked for any first.
    """
    with ZipFile(stream) as archive:
        sheets = (name for name in archive.namelist() if name.startswith("xl/worksheets/"))
        if not any(b"mergeCell " in archive.read(name) for name in sheets):
            return
    for merged in openpyxl.load_workbook(stream)[title].merged_cells.ranges:
        column, top = merged.min_col - 1, rows.get(merged.min_row, [])
        for number in rows.keys() & range(merged.min_row + 1, merged.max_row + 1):
            if column < len(top):
                rows[number] += [""] * (column + 1 - len(rows[number]))
                rows[number][column] = top[column]


def _read_rows(results: Any, formulas: Any) -> Iterator[Row]:
    """Yield the number and the cells of each row that is not blank, padded to the sheet's width."""
    width, last = min(results.max_column or 1, _MOST_COLUMNS), 0
    for sheet in (results, formulas):
        sheet.reset_dimensions()  # Some programs write a wrong size, which would cut rows off.
    for number, pair in enumerate(zip(results.rows, formulas.rows, strict=True), start=1):
        cells = [_cell_value(*cell) for cell in islice(zip(*pair, strict=True), _MOST_COLUMNS)]
        if any(cell != "" for cell in cells):
            last = number
            yield number, cells + [""] * (width - len(cells))
        elif number > last + _MOST_BLANK_ROWS:
            return


def _cell_value(cell: Any, formula: Any) -> Any:
    """Return what the user sees in a cell, or NotImplemented for a formula never calculated."""
    value = cell.value
    if value is None:
        return NotImplemented if formula.data_type == "f" and cell.data_type != "str" else ""
    if isinstance(value, int) and re.fullmatch("00+", cell.number_format):
        return f"{value:0{len(cell.number_format)}d}"  # An id such as 007.
    if isinstance(value, float) and re.fullmatch(r"0+\.00", cell.number_format):
        return f"{value:.2f}" if round(value, 2) == value >= 1 else value  # A time such as 8.30.
    return _unescape(value).strip() if isinstance(value, str) else value


def _unescape(text: str) -> str:
    """Restore the control characters that Excel writes like _x000D_, with plain line ends."""
    restored = re.sub("_x(00[01][0-9A-F])_", lambda code: chr(int(code[1], 16)), text)
    return re.sub(r"\r\n?", "\n", restored)
