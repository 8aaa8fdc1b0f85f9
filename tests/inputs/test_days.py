"""Order sheets with dates."""

import pandas as pd
import pytest

import netroute as nr


def sheet(**columns):
    return pd.DataFrame({"id": list("abc"), "lat": 45.002, "lon": 11.002, **columns})


SHEETS = [
    sheet(Date=["11/06/2024", "11/06/2024", "14/06/2024"], latest="15:00"),
    sheet(Lieferdatum=["11.06.24", "Di, 11.06.2024", "12.06.24"], latest="15:00"),
    sheet(Date=pd.to_datetime(["2024-06-11", "2024-06-11", "2024-06-12"]), latest="15:00"),
    sheet(latest=["6/11/2024 3:00 PM", "6/11/2024 3:00 PM", "6/14/2024 3:00 PM"]),
    sheet(**{"Deliver by": ["11.06.2024 15:00", "11.06.2024 15:00", "14.06.2024 15:00"]}),
]


@pytest.mark.parametrize("table", SHEETS)
def test_a_date_chooses_its_rows(table):
    stops = nr.read_stops(table, date="2024-06-11")
    assert stops[["id", "latest"]].to_numpy().tolist() == [["a", "15:00"], ["b", "15:00"]]
    with pytest.warns(nr.NetrouteWarning, match=r"orders for 2024-06-11, 2024-06-1\d.* --date"):
        assert nr.read_stops(table)["latest"].tolist() == ["15:00"] * 3
    with pytest.raises(nr.InputError, match=r"no order for 2024-06-20\. Its dates are: 2024-06-11"):
        nr.read_stops(table, date="2024-06-20")


@pytest.mark.parametrize(
    "cell", ["02.03.2026 15:00", "3/2/2026 3:00 PM", "2/3/26 15:00", "2 Mar 2026 15:00:00"]
)
def test_a_window_with_a_local_date_gives_its_time(cell):
    assert set(nr.read_stops(sheet(earliest=cell))["earliest"]) == {"15:00"}


def test_a_span_with_dates():
    table = sheet(windows=[f"0{d}.03.2026 08:00 - 0{d}.03.2026 12:00" for d in (2, 3, 3)])
    assert nr.read_stops(table, date="2026-03-02")["windows"].tolist() == ["08:00-12:00"]


def test_day_and_month_must_be_clear_only_if_they_decide():
    assert len(nr.read_stops(sheet(Date="03/04/2026"), date="2026-03-04")) == 3
    with pytest.raises(nr.InputError, match="day or the month first"):
        nr.read_stops(sheet(Date=["03/04/2026", "04/03/2026", "03/04/2026"]), date="2026-03-04")


def test_the_day_of_ordering_is_not_that_of_delivery():
    table = sheet(**{"Order date": ["2026-03-01", "2026-03-02", "2026-03-03"]})
    with pytest.warns(nr.NetrouteWarning, match="'Order date' may hold the day of delivery"):
        assert len(nr.read_stops(table, date="2026-03-02")) == 3
    assert len(nr.read_stops(table, date="2026-03-02", columns={"date": "Order date"})) == 1


def test_a_night_shift_keeps_the_small_hours_of_the_next_date():
    table = sheet(
        type=["depot", "", ""],
        earliest=["22:00", "03.03.2026 01:00", "02.03.2026 01:00"],
        latest=["06:00", "03.03.2026 02:00", "02.03.2026 02:00"],
    )
    stops = nr.read_stops(table, date="2026-03-02")
    assert stops[["id", "latest"]].to_numpy().tolist() == [["a", "06:00"], ["b", "02:00 +1"]]


def test_a_window_of_several_days_is_open_on_each():
    table = sheet(earliest="2026-03-01 14:00", latest="2026-03-05 10:00")
    assert not nr.read_stops(table, date="2026-03-02")[["earliest", "latest"]].to_numpy().any()


def test_windows_in_utc_come_to_local_time():
    table = sheet(latest=["2026-07-01T09:00:00Z", "2026-07-01T11:00:00+02:00", "10:00"])
    assert set(nr.read_stops(table, time_zone="Europe/Lisbon")["latest"]) == {"10:00"}


@pytest.mark.filterwarnings("ignore:.*planned as one day")
@pytest.mark.parametrize("read", [lambda table: table, nr.read_stops])
def test_the_traffics_date_chooses_the_orders_of_a_plan(town, read):
    options = {
        "traffic": nr.Traffic(date="2024-06-14"),
        "depot": (45.004, 11.004),
        "iterations": 10,
    }
    plan = nr.plan_tours(read(SHEETS[0]), network=town, **options)
    assert [visit.id for route in plan.routes for visit in route.stops] == ["c"]
