"""Li and Lim's files and PyVRP's dialect, on instances small enough to see the answer."""

import pytest

import netroute as nr

NODES = """DIMENSION: 4
EDGE_WEIGHT_TYPE: EUC_2D
NODE_COORD_SECTION
1 0 0
2 100 0
3 10 0
4 90 0
DEMAND_SECTION
1 0
2 {}
3 6
4 6
"""
ONE_DEPOT = NODES.format(6)


def solved(tmp_path, text, **options):
    (tmp_path / "instance").write_text(text)
    return nr.solve_instance(tmp_path / "instance", iterations=300, **options)


@pytest.mark.parametrize(
    ("text", "cost", "lines"),
    [
        (
            NODES.format(0)
            + "VEHICLES: 3\nVEHICLES_DEPOT_SECTION\n1 2\n2 2\n3 1\nDEPOT_SECTION\n1\n2",
            40,
            ["Route #1: 3", "Route #2:", "Route #3: 2"],
        ),
        (
            ONE_DEPOT + "VEHICLES: 2\nCAPACITY_SECTION\n1 6\n2 12\nVEHICLES_FIXED_COST: 7\n"
            "VEHICLES_UNIT_DISTANCE_COST_SECTION\n1 1\n2 3\nVEHICLES_ALLOWED_CLIENTS_SECTION\n"
            "1 2\n2 2 3 4",
            14 + 200 + 3 * 180,
            ["Route #1: 1"],
        ),
        (ONE_DEPOT + "CAPACITY: 6\nPRIZE_SECTION\n1 0\n2 150\n3 30\n4 0", 150 + 20 + 180, []),
        (
            ONE_DEPOT + "VEHICLES: 1\nCAPACITY: 6\nVEHICLES_RELOAD_DEPOT: 1\nRELEASE_TIME_SECTION\n"
            "1 0\n2 0\n3 380\n4 200\nTIME_WINDOW_SECTION\n1 0 400\n2 0 400\n3 0 400\n4 0 400",
            400,
            ["Route #1: 1 0 3 0 2"],
        ),
    ],
    ids=["depots", "fleet", "prizes", "reloads"],
)
def test_pyvrps_dialect(tmp_path, text, cost, lines):
    solution = solved(tmp_path, text, objective="cost", rounding="exact")
    solution.save(tmp_path / "out.sol")
    assert solution.cost == pytest.approx(cost)
    assert [line.strip() for line in (tmp_path / "out.sol").read_text().splitlines()][
        : len(lines)
    ] == lines


PAIRS = """2 10 1
0 0 0 0 0 999 0 0 0
1 10 0 -8 0 999 0 2 0
2 20 0 8 0 999 0 0 1
3 5 0 8 0 999 0 0 4
4 15 0 -8 0 999 0 3 0"""


def test_li_and_lims_pairs(tmp_path):
    solution = solved(tmp_path, PAIRS)
    assert (solution.routes, solution.cost) == ([[3, 4, 2, 1]], 40)
    with pytest.raises(nr.InputError, match="place 3 and its partner do not match"):
        solved(tmp_path, PAIRS.replace("15 0 -8", "15 0 -7"))
    with pytest.raises(nr.InputError, match="tabu cannot plan with fleets"):
        solved(tmp_path, PAIRS, method="tabu")
