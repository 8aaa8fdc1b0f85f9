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
from netroute.export.map_data import Shown, map_data
from netroute.planning.records import PlanRecord

_ASSETS = files("netroute.export") / "assets"
_SCRIPTS = ("elements.js", "roads.js", "tours.js", "panel.js", "clock.js", "map.js")


def can_be_drawn(plan: PlanRecord) -> bool:
    return bool(plan.stops[["lat", "lon"]].notna().to_numpy().all())


def plan_map(plan: PlanRecord, tiles: str | None = None) -> folium.Map:
    return _page([Shown(plan)], tiles)


def comparison_map(time_dependent: Shown, constant: Shown, tiles: str | None = None) -> folium.Map:
    """Two plans for one day on one map. The constant one is dashed."""
    plans = [
        time_dependent._replace(name="Time-dependent"),
        constant._replace(name="Constant speeds"),
    ]
    return _page(plans, tiles)


def _page(plans: list[Shown], tiles: str | None) -> folium.Map:
    if not can_be_drawn(plans[0].plan):
        raise InputError("This plan cannot be drawn: its stops have no lat and lon.")
    data = map_data(plans)
    try:
        page = folium.Map(
            data["depots"][0]["at"],
            tiles=tiles,
            prefer_canvas=True,
            control_scale=True,
            zoom_snap=0.25,
        )
    except ValueError as error:
        raise InputError(f'folium knows no tiles {tiles!r}. Try "OpenStreetMap".') from error
    page.default_js, page.default_css = [], []  # These would come from CDNs.
    page.add_child(_PlanLayer(data))
    page.get_root().title = "netroute plan"
    return page


class _Verbatim(Element):  # type: ignore[misc]
    """Text that bypasses Jinja, which folium otherwise runs over its own output once more."""

    def __init__(self, text: str) -> None:
        super().__init__()
        self.text = text

    def render(self, **_: Any) -> str:
        return self.text


class _PlanLayer(MacroElement):  # type: ignore[misc]
    def __init__(self, data: dict[str, Any]) -> None:
        super().__init__()
        # In ASCII and without "<", no name can end the script element or its string.
        self.json = json.dumps(data, separators=(",", ":")).replace("<", "\\u003c")

    def render(self, **_: Any) -> None:
        page, folder = self.get_root(), Path(leaflet.BASE_DIR)
        styles = [path.read_text("utf-8") for path in (folder / "leaflet.css", _ASSETS / "map.css")]
        ours = "".join((_ASSETS / name).read_text("utf-8") for name in _SCRIPTS)
        library = re.sub(r"//# sourceMappingURL=.*", "", (folder / "leaflet.js").read_text("utf-8"))
        # The function keeps our scripts' names to themselves.
        scripts = f'{library};\nconst drawPlan = (() => {{"use strict";\n{ours}return draw;}})();'
        head = f"<style>{''.join(styles)}</style><script>{scripts}</script>"
        # First, so that the plugins which a user adds to the map find Leaflet loaded.
        page.header.add_child(_Verbatim(head), name="netroute", index=1)
        call = f"drawPlan({self._parent.get_name()}, {self.json});"
        page.script.add_child(_Verbatim(call), name=self.get_name())
