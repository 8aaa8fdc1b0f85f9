"""Each notebook runs at a small size on the bundled city, with made-up trips."""

import re

import nbformat
import pytest
from nbclient import NotebookClient

import netroute as nr
from netroute import samples
from tests.manual.pages import DOCS, ROOT

FOLDER = ROOT / "notebooks"
SMALL = f"""
STOPS, ITERATIONS, DAYS, DISTURBANCES = 14, 200, 50, 3
MAP, TRAIN = {str(samples.CITY)!r}, {str(DOCS / "examples" / "trips.csv")!r}
MAPS, CITIES, TEST = {{"coquimbo": MAP}}, {{"Coquimbo": (MAP, TRAIN)}}, TRAIN
SAMPLES, SAMPLE_SIZE, RUNS, SECONDS = 2, 8, 1, 0.1
"""
each_notebook = pytest.mark.parametrize("name", sorted(f.stem for f in FOLDER.glob("*.ipynb")))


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
def test_it_is_stored_with_its_outputs_and_a_picture_of_its_map(name):
    cells = [cell for cell in read(name).cells if cell.cell_type == "code"]
    assert all(cell.execution_count for cell in cells)
    assert all("image/jpeg" in cell.outputs[-1].data for cell in cells if "to_map" in cell.source)


@each_notebook
def test_it_keeps_to_the_public_names(name):
    code = "\n".join(cell.source for cell in read(name).cells if cell.cell_type == "code")
    assert set(re.findall(r"\bnr\.(\w+)", code)) <= set(nr.__all__)
    assert "netroute." not in code
