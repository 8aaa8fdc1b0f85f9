"""Encodes how travel times vary from day to day, and the delays that `perturb` asks for."""

import numpy as np

from netroute.arcs.tables.table import ArcTable
from netroute.common.arrays import Ints, offsets_of
from netroute.common.clock import DAY
from netroute.solver import RiskModel, SearchSettings, arc_ends

_MINUTES = np.arange(0, DAY, 60, dtype=np.float64)  # The start of each, in seconds.


def with_deviations(
    risk: RiskModel, beta: float, arc_tables: list[ArcTable], rows: Ints
) -> RiskModel:
    """Add the arcs' deviations to the risk model, with the weight `beta`.

    `rows` is each location's number in the arc tables.
    """
    periods = max(len(arc_table.period_starts) for arc_table in arc_tables)
    deviation = np.zeros((len(arc_tables), len(rows), len(rows), periods, 2), np.float32)
    for table_deviation, arc_table in zip(deviation, arc_tables, strict=True):
        both = np.stack(arc_table.path_deviations(arc_ends(rows)), axis=3)[:, :, :periods]
        table_deviation[:, :, : both.shape[2]] = np.nan_to_num(both, posinf=0)
    risk.terms.beta = risk.terms.per_citywide_sd = beta
    return risk._replace(
        deviation=deviation,
        period=np.array([arc_table.periods_at(_MINUTES) for arc_table in arc_tables]),
        shape=np.array([arc_table.shape_at(_MINUTES) for arc_table in arc_tables]),
    )


def with_delays(
    risk: RiskModel, search_settings: SearchSettings, depots: int, unit: float
) -> RiskModel:
    """Add the delay scenarios of `perturb` to the risk model.

    Each scenario delays the leg into one random stop, so the scenarios do not depend on the routes.
    `unit` is the length of one of `perturb`'s minutes in the problem's units of time.
    """
    locations = len(risk.first_delay) - 1
    if search_settings.delay is None or locations == depots:
        return risk
    random = np.random.default_rng([search_settings.seed, 0xDE1A7])
    count = search_settings.scenario_count
    stops = np.sort(random.integers(depots, locations, count))
    delays = unit * np.maximum(random.normal(*search_settings.delay, count), 0)
    return risk._replace(
        first_delay=offsets_of(np.bincount(stops, minlength=locations)), delays=delays
    )
