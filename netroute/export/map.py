"""The HTML map: one file that holds Leaflet, the roads and the plan."""

import json
import re
from importlib.resources import files
from pathlib import Path
from typing import Any

import folium
from branca.element import Element, MacroElement
from xstatic.pkg import leaflet

from netroute.common.errors import InputError
from netroute.export.map_additions import head_for
from netroute.export.map_data import MapPlan, map_data
from netroute.planning.records import PlanRecord

_ASSETS = files("netroute.export") / "assets"
_SCRIPTS = (
    "elements.js", "scenery.js", "roads.js", "pins.js", "tours.js", "panel.js", "search.js",
    "clock.js", "flows.js", "study.js", "map.js",
)  # fmt: skip


def can_be_drawn(plan: PlanRecord) -> bool:
    """Tell whether each depot and each served stop has a position."""
    is_left_out = plan.stops["id"].isin([*plan.unserved, *plan.settings.cancelled])
    return bool(plan.stops.loc[~is_left_out, ["lat", "lon"]].notna().to_numpy().all())


def plan_map(plan: PlanRecord, tiles: str | None = None) -> folium.Map:
    """Draw one plan. `tiles` names an optional background, as folium does."""
    return _build_map([MapPlan(plan)], tiles)


def comparison_map(
    time_dependent: MapPlan, constant: MapPlan, tiles: str | None = None
) -> folium.Map:
    """Draw two plans for one day on one map. The constant-speed plan is dashed."""
    plans = [
        time_dependent._replace(name="Time-dependent"),
        constant._replace(name="Constant speeds"),
    ]
    return _build_map(plans, tiles)


def _build_map(plans: list[MapPlan], tiles: str | None) -> folium.Map:
    """Build a folium map that embeds its scripts and the plans."""
    if not can_be_drawn(plans[0].plan):
        raise InputError("This plan cannot be drawn: its stops have no lat and lon.")
    data = map_data(plans)
    return build_page(data, data["depots"][0]["at"], "netroute plan", tiles)


def build_page(
    data: dict[str, Any], centre: list[float], title: str, tiles: str | None
) -> folium.Map:
    """Build a folium map that embeds our scripts, and the data that they draw."""
    try:
        page = folium.Map(
            centre,
            tiles=tiles,
            prefer_canvas=True,
            control_scale=True,
            zoom_snap=0.25,
        )
    except ValueError as error:
        raise InputError(f'folium knows no tiles {tiles!r}. Try "OpenStreetMap".') from error
    page.default_js, page.default_css = [], []  # These would come from CDNs.
    page.add_child(_PlanLayer(data))
    page.get_root().title = title
    return page


def map_styles() -> str:
    files = Path(leaflet.BASE_DIR) / "leaflet.css", _ASSETS / "map.css"
    return "".join(file.read_text("utf-8") for file in files)


def map_scripts(last: str, name: str) -> str:
    """Return Leaflet and our scripts, which end with `last`. Only `name`, its result, is global."""
    library = (Path(leaflet.BASE_DIR) / "leaflet.js").read_text("utf-8")
    library = re.sub(r"//# sourceMappingURL=.*", "", library)
    ours = "".join((_ASSETS / script).read_text("utf-8") for script in _SCRIPTS)
    return f'{library};\nconst {name} = (() => {{"use strict";\n{ours}{last}}})();'


class _Verbatim(Element):  # type: ignore[misc]
    """Text that bypasses Jinja, which folium otherwise runs over its own output once more."""

    def __init__(self, text: str) -> None:
        super().__init__()
        self.text = text

    def render(self, **_: Any) -> str:
        return self.text


class _PlanLayer(MacroElement):  # type: ignore[misc]
    """The map layer that embeds Leaflet, our scripts and the plans' data in the page."""

    def __init__(self, data: dict[str, Any]) -> None:
        super().__init__()
        # The JSON is ASCII with "<" escaped, so that no stop's name can close the script element.
        self.json = json.dumps(data, separators=(",", ":")).replace("<", "\\u003c")

    def render(self, **_: Any) -> None:
        page = self.get_root()
        scripts = map_scripts("return draw;", "drawPlan")
        head = f"<style>{map_styles()}</style><script>{scripts}</script>"
        siblings = list(self._parent._children.values())
        head += head_for(siblings[siblings.index(self) + 1 :])
        # Inserted first, so that the plugins which a user adds to the map find Leaflet loaded.
        page.header.add_child(_Verbatim(head), name="netroute", index=1)
        call = f"drawPlan({self._parent.get_name()}, {self.json});"
        page.script.add_child(_Verbatim(call), name=self.get_name())
