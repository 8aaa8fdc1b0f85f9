"""Run notebooks at full size, and store their outputs.

    python scripts/run_notebooks.py porto table-6 padua what-if

A map is stored as a picture, since GitHub, and Jupyter until it trusts a file, run no scripts.
porto, table-6 and padua need the data that docs/development.md describes.
"""

import argparse
import base64
import html
import os
import re
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from screenshots import opened

FOLDER = Path(__file__).parents[1] / "notebooks"
DATA = Path(os.environ.get("NETROUTE_DATA", Path(__file__).parents[2] / "shared" / "data"))
PADUA_MAPS = {"padua-centre": "padua-centre.graphml", "bologna": "bologna.osm.pbf"}
# Code that runs after a notebook's parameters, and is not stored.
OVERRIDES = {"padua": f"\nMAPS = { {c: str(DATA / 'osm' / f) for c, f in PADUA_MAPS.items()} }"}


def run(name):
    file = FOLDER / f"{name}.ipynb"
    notebook = nbformat.read(file, as_version=4)
    (parameters,) = (cell for cell in notebook.cells if cell.metadata.get("tags") == ["parameters"])
    written, metadata = parameters.source, dict(notebook.metadata)
    parameters.source += OVERRIDES.get(name, "")
    NotebookClient(
        notebook, record_timing=False, resources={"metadata": {"path": FOLDER}}
    ).execute()
    parameters.source, notebook.metadata = written, metadata
    for output in (output for cell in notebook.cells for output in cell.get("outputs", [])):
        if "drawPlan" in (frame := output.get("data", {}).get("text/html", "")):
            output.data = {"image/jpeg": picture_of(frame), "text/plain": "<A map>"}
    nbformat.write(notebook, file)


def picture_of(frame):
    """Return a base64 JPEG of the page in the iframe that folium shows in a notebook."""
    with opened(html.unescape(re.search(r'srcdoc="([^"]*)"', frame)[1]), 1100, 660) as page:
        return base64.b64encode(page.screenshot(type="jpeg", quality=85)).decode()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="+", choices=[file.stem for file in FOLDER.glob("*.ipynb")])
    for name in parser.parse_args().names:
        run(name)
