"""The command line. Commands import the library only when they run, so that --help is quick."""

import io
import sys

from netroute.cli.commands import app


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # A console may lack a stop's letters.
    app(prog_name="netroute")
