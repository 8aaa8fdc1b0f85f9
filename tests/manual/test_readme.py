"""The README's examples run as written, and the manual's links lead somewhere."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

import netroute as nr
from netroute import samples
from netroute.solver import settings
from tests.cli.test_commands import run

ROOT = Path(__file__).parents[2]
README = (ROOT / "README.md").read_text("utf-8")


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", README, re.DOTALL)


@pytest.fixture
def workplace(tmp_path, monkeypatch):
    """The files that the README names. The bundled city stands in for downloads."""
    monkeypatch.chdir(tmp_path)
    Path("stops.csv").write_text(blocks("csv")[0], "utf-8")
    Path("events.json").write_text(blocks("json")[0], "utf-8")
    shutil.copy(samples.CITY, "city.osm.pbf")
    for name in ("from_place", "from_stops"):
        monkeypatch.setattr(nr.Network, name, lambda _: nr.Network.from_file(samples.CITY))
    monkeypatch.setattr(settings, "DEFAULT_TIME_LIMIT_S", 0.2)


@pytest.mark.usefixtures("workplace")
def test_the_commands_run():
    lines = [line for block in blocks("sh") for line in block.splitlines()]
    commands = [shlex.split(line, comments=True) for line in lines if line.startswith("netroute")]
    assert [run(*command[1:]).exit_code for command in commands] == [0] * len(commands)
    assert nr.Plan.load("later/plan.json").summary["served"] == 3


@pytest.mark.usefixtures("workplace")
def test_the_python_example_runs():
    names = {}
    exec("\n".join(blocks("python")), names)
    assert names["plan"].summary["served"] == 2


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(ROOT.glob("d*/*.md"))], ids=lambda p: p.name
)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
