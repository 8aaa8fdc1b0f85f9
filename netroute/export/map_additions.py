"""What folium's own markers, popups and controls need, where a user adds them to our map.

folium would fetch all of it from CDNs. We embed what we can, and link only icon fonts.
"""

import base64
import json
from collections.abc import Iterator
from importlib.resources import files
from pathlib import Path

import folium
from branca.element import Element
from folium.elements import JSCSSMixin
from xstatic.pkg import jquery, leaflet

_IMAGES = Path(leaflet.BASE_DIR) / "images"
_MARKER_IMAGES = {
    "iconUrl": "marker-icon.png",
    "iconRetinaUrl": "marker-icon-2x.png",
    "shadowUrl": "marker-shadow.png",
}


def head_for(additions: list[Element]) -> str:
    """Return the HTML that the added elements need in the page's head, after Leaflet."""
    if not additions:
        return ""
    images = {option: _data_url(file) for option, file in _MARKER_IMAGES.items()}
    scripts = [
        (Path(jquery.BASE_DIR) / "jquery.min.js").read_text("utf-8"),  # For popups.
        f'L.Icon.Default.imagePath = ""; L.Icon.Default.mergeOptions({json.dumps(images)});',
        (files("netroute.export") / "assets" / "folium_icon.js").read_text("utf-8"),
    ]
    layers = _data_url("layers.png")
    style = f".nr-map .leaflet-control-layers-toggle {{ background-image: url({layers}); }}"
    links = "".join(f'<link rel="stylesheet" href="{url}">' for url in _icon_fonts(additions))
    return f"<style>{style}</style>{links}" + "".join(f"<script>{s}</script>" for s in scripts)


def _data_url(image: str) -> str:
    return f"data:image/png;base64,{base64.b64encode((_IMAGES / image).read_bytes()).decode()}"


def _icon_fonts(additions: list[Element]) -> list[str]:
    """List folium's links to icon fonts, if an icon or a plugin might draw with them."""
    if not any(_may_use_fonts(element) for element in _with_descendants(additions)):
        return []
    return [url for name, url in folium.Map.default_css if "font" in name or "glyphicons" in name]


def _may_use_fonts(element: Element) -> bool:
    is_plugin = isinstance(element, JSCSSMixin) and bool(element.default_js)
    return is_plugin or isinstance(element, folium.Icon)


def _with_descendants(elements: list[Element]) -> Iterator[Element]:
    for element in elements:
        yield element
        yield from _with_descendants(list(element._children.values()))
