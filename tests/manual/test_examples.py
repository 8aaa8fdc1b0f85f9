"""The manual's examples run as written, and print what the manual says that they print."""

import doctest
import shutil
from pathlib import Path

import pytest

import netroute as nr
from netroute import samples
from tests.manual.pages import DOCS, ROOT, blocks_of, run_command

PAGES = [ROOT / "README.md"] + [
    DOCS / f"{name}.md"
    for name in ("first-day", "asking", "rules", "own-trips", "what-if", "switching")
]


@pytest.fixture
def workplace(tmp_path, monkeypatch):
    """The files that the pages name. The bundled city stands in for downloads."""
    monkeypatch.chdir(tmp_path)
    shutil.copytree(DOCS / "examples", tmp_path, dirs_exist_ok=True)
    for name in ("from_place", "from_stops"):
        monkeypatch.setattr(nr.Network, name, lambda _: nr.Network.from_file(samples.CITY))


@pytest.mark.usefixtures("workplace")
@pytest.mark.filterwarnings("ignore:.*unserved")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_the_examples_run(page):
    if page.stem != "first-day":  # Which tells how to get it.
        shutil.copy(samples.CITY, "city.osm.pbf")
    names, printed, blocks = {}, None, blocks_of(page)
    assert {"sh", "pycon"} & {block.language for block in blocks}
    for block in blocks:
        if block.file:
            Path(block.file).write_text(block.text, "utf-8")
        elif block.language == "sh":
            printed = "".join(map(run_command, block.text.splitlines()))
        elif block.language == "output":
            assert printed.split() == block.text.split()
        elif block.language == "python":
            exec(block.text, names)
        elif block.language == "pycon":
            example = doctest.DocTestParser().get_doctest(block.text, names, page.name, None, None)
            assert doctest.DocTestRunner().run(example, clear_globs=False).failed == 0
            names = example.globs
