"""Reads the code blocks of the manual's pages, and runs their commands."""

import re
import shlex
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

from tests.cli.test_commands import run

ROOT = Path(__file__).parents[2]
DOCS = ROOT / "docs"
# A block is a file's content if the sentence before it ends with the file's name and a colon.
BLOCK = re.compile(r"(?:`(\w+\.\w+)`:\n\n)?^```(\w+)\n(.*?)^```", re.DOTALL | re.MULTILINE)
# A count in place of the time limit gives the same plan on any machine.
SEARCH = ["--iterations", "20000"]


class Block(NamedTuple):
    file: str
    language: str
    text: str


def blocks_of(page):
    return [Block(*found) for found in BLOCK.findall(page.read_text("utf-8"))]


def run_command(line):
    """Return what a line of a shell block prints."""
    program, *arguments = shlex.split(line, comments=True)
    if arguments[:2] == ["-m", "pip"]:  # The tests run on an installed netroute already.
        return ""
    if program == "python":
        return subprocess.check_output([sys.executable, *arguments], text=True)
    assert program == "netroute"
    result = run(*arguments, *SEARCH * (arguments[0] in ("plan", "replan", "compare")))
    assert result.exit_code == 0, result.output
    return result.stdout
