"""Each notebook runs at a small size on the bundled city."""

import re
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

import netroute as nr
from netroute import samples

FOLDER = Path(__file__).parents[2] / "notebooks"
SMALL = f"""
STOPS, ITERATIONS, DAYS, DISTURBANCES = 14, 200, 50, 3
MAPS, SAMPLES, SAMPLE_SIZE, RUNS = {{"coquimbo": {str(samples.CITY)!r}}}, 2, 8, 1
"""
each_notebook = pytest.mark.parametrize("name", ["bad-days", "bundled-city", "matrices", "padua"])


def read(name):
    return nbformat.read(FOLDER / f"{name}.ipynb", as_version=4)


@each_notebook
def test_it_runs_and_plots(name):
    notebook = read(name)
    (parameters,) = (cell for cell in notebook.cells if cell.metadata.get("tags") == ["parameters"])
    parameters.source += SMALL
    NotebookClient(notebook, resources={"metadata": {"path": FOLDER}}).execute()
    outputs = [out.get("data", {}) for cell in notebook.cells for out in cell.get("outputs", [])]
    assert any("image/png" in output for output in outputs)
    if "to_map" in notebook.cells[-1].source:
        assert "drawPlan" in outputs[-1]["text/html"]


@each_notebook
def test_it_keeps_to_the_public_names(name):
    code = "\n".join(cell.source for cell in read(name).cells if cell.cell_type == "code")
    assert set(re.findall(r"\bnr\.(\w+)", code)) <= set(nr.__all__)
    assert "netroute." not in code
