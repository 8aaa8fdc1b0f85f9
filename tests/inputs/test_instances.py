import gzip
import json

import numpy as np
import pytest

import netroute as nr
from netroute.inputs.instances.reader import read_instance

SOLOMON = """TINY

VEHICLE
NUMBER     CAPACITY
  3         10

CUSTOMER
CUST NO.  XCOORD.   YCOORD.    DEMAND   READY TIME  DUE DATE   SERVICE   TIME

    0      0         0          0          0       100          0
    1      2         3          4         10        20          5
    2      -2.5      0          5          0        90          5
"""
VRPLIB = """NAME : tiny
COMMENT : made up: by hand
TYPE : CVRP
DIMENSION : 3
CAPACITY : 10
EDGE_WEIGHT_TYPE : EUC_2D
NODE_COORD_SECTION
1 0 0
2 10 0
3 0 10
DEMAND_SECTION
1 0
2 4
3 5
DEPOT_SECTION
1
-1
EOF
"""
MAMUT = {
    "instance_name": "tiny",
    "vehicle_capacity": 10,
    "coordinates": [[0, 0], [30, 0]],
    "demands": [0, 4],
    "service_times": [0, 5],
    "time_windows": [[0, 200], [0, 70]],
    "horizon": [0, 200],
}


@pytest.fixture
def write(tmp_path):
    def write_file(content, name="instance", encoding="utf-8"):
        raw = (content if isinstance(content, str) else json.dumps(content)).encode(encoding)
        (tmp_path / name).write_bytes(gzip.compress(raw) if name.endswith(".gz") else raw)
        return tmp_path / name

    return write_file


def solve(path, **options):
    return nr.solve_instance(path, iterations=200, **options)


@pytest.mark.parametrize(
    ("rounding", "arcs"), [("none", [13**0.5, 2.5]), ("nearest", [4, 3]), ("dimacs", [3.6, 2.5])]
)
def test_solomon_with_each_rounding(write, rounding, arcs):
    instance = read_instance(write(SOLOMON.replace("\n", "\r\n"), encoding="utf-8-sig"), rounding)
    assert instance.travel[0, 1:].tolist() == pytest.approx(arcs)
    assert (instance.vehicles, instance.capacity, instance.windows[1].tolist()) == (3, 10, [10, 20])


def test_a_route_length_limit_counts_service(write):
    def routes_within(limit):
        return len(solve(write(f"DISTANCE : {limit}\nSERVICE_TIME : 3\n{VRPLIB}")).routes)

    assert (routes_within(40.2), routes_within(40.1)) == (1, 2)


@pytest.mark.parametrize(
    ("layout", "weights"),
    [
        ("FULL_MATRIX", "9 1 2\n1 9 3\n2 3 9"),
        ("LOWER_ROW", "1\n2 3"),
        ("UPPER_ROW", "1 2 3"),
        ("LOWER_DIAG_ROW", "0 1 0 2 3 0"),
        ("UPPER_DIAG_ROW", "0 1 2 0 3 0"),
        ("LOWER_DIAG_COL", "0 1 2 0 3 0"),
    ],
)
def test_explicit_matrices(write, layout, weights):
    header = f"EXPLICIT\nEDGE_WEIGHT_FORMAT: {layout}\nEDGE_WEIGHT_SECTION\n{weights}"
    travel = read_instance(write(VRPLIB.replace("EUC_2D", header))).travel
    np.testing.assert_array_equal(travel, [[0, 1, 2], [1, 0, 3], [2, 3, 0]])


def test_a_deadline_met_exactly_in_tenths_is_met(write):
    rows = "0 0 0 0 0 9 0\n1 0.11 0 1 0 0.1 0\n2 0.32 0 1 0 0.3 0"
    assert solve(write(f"tenths\n1 9\n{rows}"), rounding="dimacs").routes == [[1, 2]]


def test_speed_zones_and_a_free_leaving_time(write):
    write({"categories": ["00", "00"]}, "tiny.igp.json.gz")
    zones = {"time_periods": [[0, 60], [60, 200]], "speeds": [[1, 2]]}
    traffic = {"model": "igp-profile", "categories_path": "tiny.igp.json.gz", **zones}
    found = solve(write(MAMUT | {"td": traffic}), objective="duration")
    # Leaving at 50 covers 10 slowly and 20 quickly, and arrives on the deadline.
    assert (found.departures, found.cost) == ([pytest.approx(50)], pytest.approx(20 + 5 + 15))


def test_at_a_jump_the_lower_arrival_holds(write):
    jumping = [[0, 40, 40, 200], [30, 50, 80, 240]]
    write({"arcs": [[0, 1, *jumping], [1, 0, [0, 200], [7, 207]]]}, "tiny.atf.json.gz")
    traffic = {"model": "atf-ndcpwlf", "atf_path": "tiny.atf.json.gz"}
    found = solve(write(MAMUT | {"td": traffic}), objective="duration")
    assert (found.departures, found.cost) == ([pytest.approx(40)], pytest.approx(10 + 5 + 7))


def test_a_static_mamut_file_and_the_solution_format(write, tmp_path):
    solve(write(MAMUT | {"arc_costs": [[0, 8], [2.5, 0]]})).save(tmp_path / "tiny.sol")
    assert (tmp_path / "tiny.sol").read_text() == "Route #1: 1\nCost 10.5\n"


def test_a_customer_that_fits_no_vehicle_is_reported(write):
    with pytest.warns(nr.NetrouteWarning, match="customers 2"):
        assert solve(write(VRPLIB.replace("3 5", "3 50"))).unserved == [2]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("hello", "neither Solomon"),
        (SOLOMON.replace("  4  ", "  x  "), "line 11 does not hold the 7 numbers"),
        (SOLOMON.replace("20", " 5"), "window of place 1 closes before it opens"),
        (VRPLIB.replace("2 4", "2 -4"), "negative .* demand"),
        (VRPLIB.replace("3 0 10\n", ""), "NODE_COORD_SECTION needs a row"),
        (VRPLIB.replace("CAPACITY : 10\n", ""), "has no CAPACITY"),
        (VRPLIB.replace("EOF", "LINEHAUL_SECTION\n2"), "does not support LINEHAUL_SECTION"),
        (VRPLIB.replace("EUC_2D", "GEO"), "does not support the EDGE_WEIGHT_TYPE GEO"),
        (VRPLIB.replace("1\n-1", "2\n-1"), "depots must be the first nodes"),
        (MAMUT | {"arc_costs": [[0]]}, "2 places, but distances"),
        (MAMUT | {"td": {"model": "atf-ndcpwlf", "atf_path": "gone.gz"}}, "gone.gz does not exist"),
        ('{"demands": ', "Expecting value"),
    ],
)
def test_faults_are_named(write, content, message):
    with pytest.raises(nr.InputError, match=f"instance: .*{message}"):
        read_instance(write(content))


@pytest.mark.parametrize("ending", ["\r", "\r\n"])
def test_line_endings_make_no_difference(tmp_path, ending):
    (tmp_path / "a.vrp").write_text(VRPLIB, newline=ending)
    (tmp_path / "b.vrp").write_text(VRPLIB, newline="\n")
    odd, plain = (nr.solve_instance(tmp_path / name, iterations=50) for name in ("a.vrp", "b.vrp"))
    assert odd == plain


def test_comment_lines_are_skipped(write):
    lines = ["# DIMENSION: 9", "DIMENSION: 2", "CAPACITY: 5", "EDGE_WEIGHT_TYPE: EUC_2D"]
    lines += [
        "NODE_COORD_SECTION",
        "1 0 0",
        "  # The customer",
        "2 3 4",
        "DEMAND_SECTION",
        "1 0",
        "2 1",
    ]
    assert nr.solve_instance(write("\n".join(lines)), iterations=5).cost == 10
