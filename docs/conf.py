"""Sphinx's settings. `sphinx-build -W docs site` builds the manual."""

import inspect
from pathlib import Path

import typer.main
from pygments.lexers import TextLexer
from typer.cli import get_docs_for_click

import netroute
from netroute.cli import app

project, release = "netroute", netroute.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme, html_show_copyright = "furo", False
myst_heading_anchors = 3
default_role = "code"  # Docstrings put names in single backticks.
autodoc_typehints = "none"  # The aliases in our annotations are internal.
napoleon_use_ivar = True
smartquotes = False  # They would turn --network into a dash.
exclude_patterns = ["examples"]


def render_commands(_sphinx, page, source):
    """Append each command's help to the page `commands`."""
    if page == "commands":
        command = typer.main.get_command(app)
        context = typer.Context(command, info_name="netroute")
        text = get_docs_for_click(obj=command, ctx=context, name="netroute")
        source[0] += text[text.index("\n## ") :]


def render_api(_sphinx, page, source):
    """Append the docstring of each public name to the page `docstrings`.

    Only the members that api.md lists are public.
    """
    if page != "docstrings":
        return
    rows = (line.split("|") for line in (Path(__file__).parent / "api.md").open(encoding="utf-8"))
    listed = {row[1].strip(" `"): row[2].split("`")[1::2] for row in rows if len(row) > 3}
    for name in netroute.__all__:
        source[0] += (
            f"\n## {name}\n\n```{{eval-rst}}\n{directive(name, listed.get(name, []))}\n```\n"
        )


def directive(name, members):
    thing = getattr(netroute, name)
    if not inspect.isclass(thing):
        return f".. autofunction:: netroute.{name}"
    found = {member: inspect.getattr_static(thing, member, None) for member in members}
    shown = [m for m, it in found.items() if isinstance(it, property) or inspect.isroutine(it)]
    # A class that only netroute makes shows no constructor.
    signature = "" if "Parameters\n" in thing.__doc__ else "()"
    options = f"\n   :members: {', '.join(shown)}" if shown else ""
    return f".. autoclass:: netroute.{name}{signature}{options}"


def setup(sphinx):
    sphinx.add_lexer("output", TextLexer)  # What a command prints. Tests compare it.
    sphinx.add_lexer("csv", TextLexer)
    sphinx.connect("source-read", render_commands)
    sphinx.connect("source-read", render_api)
