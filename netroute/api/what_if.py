"""Sets variants of one day side by side."""

import inspect
from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from netroute.api.plan import Plan
from netroute.api.solve import plan_tours
from netroute.common.documents import naming
from netroute.common.errors import (
    InputError,
    check_choice,
    check_count,
    some_of,
    warn,
    without_warnings,
)
from netroute.inputs.reader import TableSource
from netroute.planning.flows import flow_changes
from netroute.solver import SearchOptions

if TYPE_CHECKING:
    import folium

# A variant's argument also replaces these of the shared ones, which say the same in another way.
_REPLACES = {
    "fleet": ("vehicles", "capacity"),
    "network": ("place",),
    "place": ("network",),
    "iterations": ("time_limit",),
    "time_limit": ("iterations",),
}


@dataclass(frozen=True, repr=False)
class WhatIf:
    """The plans of several variants of one day. The first variant is the one to compare with.

    Attributes
    ----------
    plans
        For each variant's name, a list with the `Plan` of each seed.
    """

    plans: dict[Any, list[Plan]]

    @property
    def table(self) -> pd.DataFrame:
        """A row for each variant, with the means of its plans' summaries.

        `<key>_sd` is the standard deviation over the seeds. A difference between two variants that
        is no greater may be the search's noise.
        """
        rows = {}
        for name, plans in self.plans.items():
            totals = pd.DataFrame([plan.summary for plan in plans]).select_dtypes("number")
            rows[name] = {
                f"{key}{ending}": value
                for key, own in totals.items()
                for ending, value in (("", own.mean()), ("_sd", own.std()))
            }
        return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="variant"))

    def to_map(self, tiles: str | None = None) -> "folium.Map":
        """Draw where each variant's flows differ from the first's by more than the seeds' noise.

        Parameters
        ----------
        tiles
            The name of folium's background tiles. Without tiles, the map needs no internet.

        Returns
        -------
        folium.Map

        Raises
        ------
        InputError
            If a variant was planned without a map.
        """
        from netroute.export.study_maps import variants_map

        if lacking := [repr(name) for name, own in self.plans.items() if not own[0].network]:
            raise InputError(f"Flows need roads, and {some_of(lacking)} had none.")
        base, *others = self.plans
        changes = {name: flow_changes(self.plans[base], self.plans[name]) for name in others}
        return variants_map(self.plans, changes, tiles)

    def __repr__(self) -> str:
        return f"<WhatIf: {some_of(list(map(str, self.plans)))}>"


def what_if(
    stops: TableSource, variants: Mapping[Any, Mapping[str, Any]], *, seeds: int = 3, **options: Any
) -> WhatIf:
    """Plan a day in several variants, each with several seeds.

    Warns if the variants serve different stops, as their totals are then not comparable.

    Parameters
    ----------
    stops
        The stop list, as a file or a DataFrame.
    variants
        For each name, the arguments of `plan_tours` that differ, such as `network`, `traffic`,
        `fleet` or `stops`. Put the present state first.
    seeds
        How many plans to make of each variant.
    **options
        The arguments of `plan_tours` that all variants share. `seed` is the first seed.

    Returns
    -------
    WhatIf

    Raises
    ------
    InputError
        If there is no variant, or one has an argument that `plan_tours` refuses.

    Examples
    --------
    >>> import netroute as nr
    >>> from netroute import samples
    >>> stops = nr.read_stops(samples.ORDERS).head(6)
    >>> variants = {"today": {}, "rain": {"traffic": nr.Traffic(weather="bad")}}
    >>> study = nr.what_if(stops, variants, seeds=2, network=samples.CITY, iterations=100)
    >>> study.table["travel_s"].idxmax()
    'rain'
    """
    check_count("seeds", seeds)
    is_mapping = isinstance(variants, Mapping) and variants
    if not (is_mapping and all(isinstance(own, Mapping) for own in variants.values())):
        raise InputError('variants must map names to arguments, as in {"today": {}, "big": {...}}.')
    arguments = {name: _merged({"stops": stops} | options, own) for name, own in variants.items()}
    plans = {}
    for name, own in arguments.items():
        with naming(f"The variant {name!r}"):
            plans[name] = _plan_each_seed(own, seeds)
    _warn_of_other_stops(plans)
    return WhatIf(plans)


def _merged(shared: dict[str, Any], own: Mapping[str, Any]) -> dict[str, Any]:
    """Join a variant's arguments with the shared ones. A mistake shows before any plan is made."""
    known = [*inspect.signature(plan_tours).parameters, *SearchOptions.__annotations__]
    for key in (*shared, *own):
        check_choice("Each argument of a variant", key, [own for own in known if own != "options"])
    replaced = {other for key in own for other in _REPLACES.get(key, ())}
    return {key: value for key, value in shared.items() if key not in replaced} | dict(own)


def _plan_each_seed(arguments: dict[str, Any], seeds: int) -> list[Plan]:
    plans: list[Plan] = []
    for number in range(seeds):
        with without_warnings() if plans else nullcontext():
            plans.append(plan_tours(**arguments | {"seed": arguments.get("seed", 0) + number}))
        if plans[0].network:  # The next seeds find it prepared.
            arguments = arguments | {"network": plans[0].network, "place": None}
    return plans


def _warn_of_other_stops(plans: dict[Any, list[Plan]]) -> None:
    served = {
        name: [{visit.id for route in plan.routes for visit in route.stops} for plan in own]
        for name, own in plans.items()
    }
    anywhere = set().union(*(ids for own in served.values() for ids in own))
    lacking = {
        name: sorted(anywhere.difference(set.intersection(*own))) for name, own in served.items()
    }
    if cases := [f"{name!r} lacks {some_of(ids)}" for name, ids in lacking.items() if ids]:
        warn(
            f"The plans serve different stops, so their totals do not compare: {'; '.join(cases)}."
        )
