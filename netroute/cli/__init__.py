"""The command line. Commands import the library only when they run, so that --help is quick."""

import io
import sys

from netroute.cli.commands import app
from netroute.common.interrupts import exit_if_work_was_abandoned


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # A console may lack a stop's letters.
    try:
        app(prog_name="netroute")
    except SystemExit as ending:
        exit_if_work_was_abandoned(1 if isinstance(ending.code, str) else ending.code or 0)
        raise
