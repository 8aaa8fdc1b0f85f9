import pandas as pd
import pytest

import netroute as nr
from tests.cli.test_commands import run
from tests.oracles.towns import stops_at

STOPS = stops_at((0, 0), (450, 5), Weight=[0, 7], By=["", "09:00"]).rename(columns={"lat": "N"})
FLEET = pd.DataFrame({"Plate": ["AB-12"], "Payload": [10], "From": ["08:15"]})
COLUMNS = {"lat": "N", "demand_kg": "Weight", "latest": "By"}
COLUMNS |= {"id": "Plate", "capacity_kg": "Payload", "earliest": "From"}


def test_each_named_header_goes_to_the_table_that_has_it(town):
    plan = nr.plan_tours(STOPS, fleet=FLEET, columns=COLUMNS, network=town, iterations=10)
    (route,) = plan.routes
    assert (route.vehicle, route.capacity, route.calls) == ("AB-12", {"demand_kg": 10}, ["b"])
    assert route.leave_s >= 8.25 * 3600
    assert plan.stops.loc[1, ["demand_kg", "latest"]].tolist() == [7, "09:00"]
    assert nr.evaluate(plan, stops=STOPS, fleet=FLEET, columns=COLUMNS).violations == []


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"latest": "Until"}, "stop list has no column 'Until'"),
        ({"max_km": "Range"}, "fleet table has no column 'Range'"),
        ({"lates": "By"}, "latest"),
    ],
)
@pytest.mark.filterwarnings("ignore::netroute.NetrouteWarning")
def test_a_wrong_name_or_header_is_refused(columns, message):
    with pytest.raises(nr.InputError, match=message):
        nr.plan_tours(STOPS, fleet=FLEET, columns=COLUMNS | columns, network="unread.pbf")


@pytest.mark.parametrize(
    ("command", "out"), [(["plan", "--iterations", 10], "plan"), (["matrix"], "arcs.npz")]
)
def test_the_commands_take_named_headers(command, out, town_file, tmp_path):
    STOPS.to_csv(stops := tmp_path / "stops.csv", index=False)
    FLEET.to_csv(fleet := tmp_path / "fleet.csv", index=False)
    named = [f"--column={ours}={theirs}" for ours, theirs in COLUMNS.items()]
    run(*command, stops, "--fleet", fleet, "--network", town_file, "--out", tmp_path / out, *named)
    assert (tmp_path / out).exists()
