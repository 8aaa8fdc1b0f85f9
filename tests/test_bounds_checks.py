"""The run with NUMBA_BOUNDSCHECK=1 does catch a bad index, also deep within a kernel."""

import numba
import numpy as np
import pytest

from netroute.solver import blank_constraints
from netroute.solver.build import toy_model
from netroute.solver.route.lists import build_solution
from netroute.timefunctions import constant_functions, evaluate_functions

pytestmark = pytest.mark.skipif(
    not numba.config.BOUNDSCHECK, reason="only the run with bounds checks may index out of bounds"
)


def test_in_a_travel_time_lookup():
    with pytest.raises(IndexError):
        evaluate_functions(constant_functions(np.ones(3)), np.array([7]), 0.0, np.empty(1))


def test_under_side_constraints():
    constraints = blank_constraints(2, 1, 1)._replace(pickup=np.zeros((1, 1)))
    with pytest.raises(IndexError):
        build_solution(toy_model(True)._replace(constraints=constraints), [[1]])


def test_in_the_pricing_of_risk():
    model = toy_model(True)
    model.flags.has_risk, model.constraints.risk.terms.beta = True, 1.0  # But it has no deviations.
    model.flags.constant_timing = False  # As in every model that is built with risk.
    with pytest.raises(IndexError):
        build_solution(model, [[1]])
