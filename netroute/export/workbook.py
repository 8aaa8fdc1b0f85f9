"""schedule.xlsx, whose times and numbers are such in a spreadsheet of any language."""

import datetime
import math
import numbers
from pathlib import Path
from typing import Any

from netroute.common.clock import DAY, parse_clock
from netroute.export.gpx import NOT_IN_XML
from netroute.export.schedule import schedule_rows
from netroute.export.timestamps import local_time
from netroute.inputs.cells import text_of
from netroute.inputs.column import CLOCK
from netroute.inputs.stop_columns import columns_of
from netroute.planning.records import PlanRecord

_FORMATS = {
    datetime.datetime: "yyyy-mm-dd hh:mm",
    datetime.time: "hh:mm",
    datetime.timedelta: "[h]:mm",
}
_WIDEST = 40  # Of a column, in letters.


def write_workbook(plan: PlanRecord, folder: Path) -> None:
    """Write the rows of schedule.csv. If the plan has a date, so have the times of its visits."""
    from openpyxl import Workbook  # Slow to load.
    from openpyxl.styles import Font

    def visit_time(seconds: float) -> Any:
        rounded = 60 * round(seconds / 60)
        return local_time(plan, rounded) or _time_of_day(rounded)

    header, *rows = schedule_rows(plan, visit_time)
    sheet = (book := Workbook()).worksheets[0]
    sheet.title, sheet.freeze_panes = "Schedule", "A2"
    for number, (name, *values) in enumerate(zip(header, *rows, strict=True), start=1):
        if name in columns_of(CLOCK):
            values = [value and _time_of_day(parse_clock(value)) for value in values]
        cells = [_fill(sheet.cell(k, number), own) for k, own in enumerate([name, *values], 1)]
        cells[0].font = Font(bold=True)
        width = max(len(str(cell.value or "")) for cell in cells)
        sheet.column_dimensions[cells[0].column_letter].width = min(width + 2, _WIDEST)
    book.save(folder / "schedule.xlsx")


def _time_of_day(seconds: float) -> datetime.time | datetime.timedelta:
    """Return a time, or for the next day a duration such as 25:30."""
    since_midnight = datetime.timedelta(seconds=seconds)
    return (datetime.datetime.min + since_midnight).time() if 0 <= seconds < DAY else since_midnight


def _fill(cell: Any, value: Any) -> Any:
    if type(value) in _FORMATS and not getattr(value, "tzinfo", None):
        cell.value, cell.number_format = value, _FORMATS[type(value)]
    elif isinstance(value, numbers.Real) and not isinstance(value, bool):
        cell.value = value if math.isfinite(value) else None
    elif text := NOT_IN_XML.sub(" ", text_of(value)):
        cell.value = text
        cell.data_type = "s"  # Else text that starts with = would be a formula.
    return cell
