"""The dates in an order sheet: which rows are the planned day's, and what their times mean."""

import datetime
from contextlib import suppress
from typing import Any

from netroute.common.clock import parse_clock
from netroute.common.dates import LocalDay
from netroute.common.errors import InputError, some_of, warn
from netroute.common.progress import announce
from netroute.inputs.cells import clock_of, date_of, text_of
from netroute.inputs.column import CLOCK
from netroute.inputs.moments import DATE_BEFORE_TIME, moment_in, possible_orders
from netroute.inputs.order_sheets.codes import stop_kind_of
from netroute.inputs.order_sheets.meaning import ORDER_WORDS, most_are
from netroute.inputs.order_sheets.words import hints_of, words_in
from netroute.inputs.stop_columns import columns_of
from netroute.inputs.table import Table, header_key
from netroute.inputs.timestamps import parse_datetime, unclear_order, warn_of_utc

Span = tuple[datetime.datetime, datetime.datetime]  # The first and last moment that a row names.

_ONE_DAY = datetime.timedelta(days=1)
_ONE_SHIFT = datetime.timedelta(hours=16)  # Windows that start within this time may be one night's.
_OF_THE_DAY = {"date", "delivery", "service", "stop", "to", "record", "window", "time"}


class SheetDays:
    """The dates of a table whose columns have our names. `header` names its column of dates."""

    def __init__(self, table: Table, day: LocalDay, header: str | None) -> None:
        self._table, (self._date, self._zone) = table, day
        self.column = _find_date_column(table, header, is_needed=day.date is not None)
        self._kinds = table.parsed("type", stop_kind_of)
        self._night = self._find_night()
        self._day_first = self._choose_order()
        self._drops_dates = False

    def choose_rows(self) -> None:
        """Keep the rows of the planned date. Without one, warn of orders for several dates."""
        spans = self._spans(self._day_first)
        starts = [
            span[0]
            for span, kind in zip(spans, self._kinds, strict=True)
            if span and kind != "depot"
        ]
        dates, label = sorted({start.date() for start in starts}), self._table.label
        listed = some_of([str(date) for date in dates])
        if self._date and dates:
            kept = self._rows_on_date(spans)
            if all(self._kinds[row] == "depot" for row in kept):
                raise InputError(f"{label} has no order for {self._date}. Its dates are: {listed}.")
            if len(kept) < len(spans):
                announce(f"{len(spans) - len(kept)} rows are for other dates than {self._date}.")
                self._table.take_rows(kept)
        elif len(dates) > 1 and (self.column or max(starts) - min(starts) > _ONE_SHIFT):
            warn(f"{label} has orders for {listed}, which are planned as one day. Give --date.")
            self._drops_dates = bool(self.column) or dates[-1] - dates[0] > _ONE_DAY

    def settle_times(self) -> None:
        """Replace the times that have a date by the city's local times on the planned day."""
        table = self._table
        kinds = table.parsed("type", stop_kind_of)
        for name in (name for name in columns_of(CLOCK) if name in table.columns):
            for row, cell in enumerate(cells := table.columns[name]):
                if date_of(cell) and (moment := self._moment(cell, self._day_first)):
                    cells[row] = self._on_the_day(moment, name, kinds[row] == "depot")
            if any(isinstance(c, datetime.datetime) and c.tzname() == "UTC" for c in cells):
                warn_of_utc(table, name)

    def _on_the_day(self, moment: datetime.datetime, column: str, is_depot: bool) -> Any:
        if self._drops_dates or (is_depot and self._date):
            return moment.time()
        if self._date is None:
            return moment
        days = (moment.date() - self._date).days
        is_no_limit = days < 0 or (days > 1 and column == "latest")
        return "" if is_no_limit else f"{moment:%H:%M:%S} +{days}"

    def _moment(self, cell: Any, day_first: bool) -> datetime.datetime | None:
        """Parse a cell's date. It keeps its offset, unless the city's zone is known."""
        with suppress(InputError):
            moment = parse_datetime(cell, day_first, self._zone)
            return moment.replace(tzinfo=None) if self._zone else moment
        return None

    def _dated_cells(self) -> list[list[Any]]:
        """List for each row its cell of the date column, or else its windows' cells with a date."""
        table = self._table
        spans = (DATE_BEFORE_TIME.search(text) for text in table.parsed("windows", text_of))
        noons = [f"{found[0]}12:00" if found else "" for found in spans]
        ends = (table.columns.get(name, noons) for name in ("earliest", "latest"))
        own = table.columns[self.column] if self.column else [""] * len(noons)
        return [
            [date] if text_of(date) else [cell for cell in times if date_of(cell)]
            for date, *times in zip(own, *ends, noons, strict=True)
        ]

    def _spans(self, day_first: bool) -> list[Span | None]:
        """Return each row's span. The small hours of a night shift count for the day before."""
        spans: list[Span | None] = []
        for row, cells in enumerate(self._dated_cells()):
            is_day = self.column and text_of(self._table.columns[self.column][row])
            moments = [own for cell in cells if (own := self._moment(cell, day_first))]
            moments = [own.replace(tzinfo=None) - self._night * (not is_day) for own in moments]
            if is_day and not moments and self._date and self._kinds[row] != "depot":
                self._table.fault(row, f"{text_of(cells[0])!r} is not a date like 2026-03-21.")
            spans.append((min(moments), max(moments)) if moments else None)
        return spans

    def _find_night(self) -> datetime.timedelta:
        """Return how far the depots' hours run past midnight."""
        ends = (self._table.columns.get(name, []) for name in ("earliest", "latest"))
        seconds = [0.0]
        for kind, *hours in zip(self._kinds, *ends, strict=False):
            with suppress(InputError):
                opens, closes = (parse_clock(clock_of(cell)) for cell in hours)
                seconds.append((closes % 86400 + 1) * (kind == "depot" and closes % 86400 < opens))
        return datetime.timedelta(seconds=max(seconds))

    def _rows_on_date(self, spans: list[Span | None]) -> list[int]:
        """List the rows without a date or on the planned one. If no depot is, all depots count."""
        date, depots = self._date, {k for k, kind in enumerate(self._kinds) if kind == "depot"}
        assert date is not None
        rows = {
            k for k, own in enumerate(spans) if not own or own[0].date() <= date <= own[1].date()
        }
        return sorted(rows if rows & depots else rows | depots)

    def _choose_order(self) -> bool:
        """Read 03/04/2026 so as to give the planned date, or dates near each other."""
        texts = {cell for cells in self._dated_cells() for cell in cells if isinstance(cell, str)}
        orders, example = possible_orders(texts)
        if len(orders) == 1:
            return orders[0]
        if self._date is None:
            return min((True, False), key=lambda own: _extent(self._spans(own)))
        rows = {own: self._rows_on_date(self._spans(own)) for own in orders}
        undated = [k for k, cells in enumerate(self._dated_cells()) if not cells]
        hits = [
            o for o in orders if any(self._kinds[k] != "depot" for k in {*rows[o]} - {*undated})
        ]
        if not orders or (len(hits) == 2 and rows[True] != rows[False]):
            raise unclear_order(self._table, example)
        return next(iter(hits), True)


def _extent(spans: list[Span | None]) -> datetime.timedelta:
    moments = [moment for span in spans if span for moment in span]
    return max(moments) - min(moments) if moments else datetime.timedelta()


def _is_date(cell: Any) -> bool:
    return isinstance(cell, datetime.date) or moment_in(text_of(cell)) is not None


def _find_date_column(table: Table, header: str | None, *, is_needed: bool) -> str | None:
    """Find the column of the days of delivery, as opposed to those of ordering or invoicing."""
    if header is not None:
        named = [name for name in table.columns if header_key(name) == header_key(header)]
        if header and not named:
            table.require([], {"date": header})
        return next(iter(named), None)
    ours = [table.columns.get(name) for name in columns_of(CLOCK)]
    dated = [name for name, cells in table.columns.items() if _holds_dates(cells, ours)]
    fitting = [name for name in dated if _may_be_day_of_delivery(name)]
    fitting = [name for name in fitting if "delivery" in hints_of(name)] or fitting
    if is_needed and len(fitting) != 1 and (unsure := fitting or dated):
        warn(
            f"{table.label}: {some_of(list(map(repr, unsure)))} may hold the day of "
            f'delivery. To go by it, name it with --column date="{unsure[0]}".'
        )
    return fitting[0] if len(fitting) == 1 else None


def _holds_dates(cells: list[Any], windows: list[list[Any] | None]) -> bool:
    return most_are(_is_date, cells[:50]) and cells not in windows


def _may_be_day_of_delivery(header: str) -> bool:
    hints, words = hints_of(header), words_in(header)
    is_of_order = any(word.startswith((*ORDER_WORDS, "bestell")) for word in words)
    is_planned = any(word.startswith(("plan", "sched", "gepl", "prev")) for word in words)
    is_other = (is_of_order and "delivery" not in hints) or ("record" in hints and not is_planned)
    return bool(hints & {"date", "delivery"}) and hints <= _OF_THE_DAY and not is_other
