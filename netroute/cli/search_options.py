"""The options of the search, declared once for all commands that search."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any, TypeAlias

import typer

from netroute.cli.terminal import reporting
from netroute.common.errors import InputError

# The keywords of `netroute.solve` that the user gave. The library checks them, and has defaults.
Given: TypeAlias = dict[str, Any]

# By keyword: the type, the placeholder in --help, and the help text.
_OPTIONS: dict[str, tuple[type, str, str]] = {
    "method": (
        str,
        "NAME",
        "macs (the default), macs-classic, ant-system, tabu, genetic or exact.",
    ),
    "objective": (
        str,
        "NAME",
        "workday (the default for plans), vehicles, travel, duration or cost.",
    ),
    "balance": (bool, "", "Use all vehicles, and even out their working times."),
    "risk": (float, "BETA", "Also minimise so many deviations of travel time."),
    "service_level": (float, "P", "Be on time at each stop with this probability."),
    "perturb": (str, "MINUTES[,SD]", "Minimise the mean with one leg so delayed."),
    "scenarios": (int, "N", "Of --perturb; 30 if omitted."),
    "time_limit": (float, "SECONDS", "For the search alone; 10, or at most 1 to re-plan."),
    "iterations": (int, "N", "Instead of a time limit. Repeatable."),
    "seed": (int, "N", "Of the random numbers; 0 if omitted."),
    "threads": (int, "N", "The search takes 2 if omitted."),
    "colony": (list[str], "NAME=VALUE", "ants, q0, rho or neighbours of MACS. Repeatable."),
}


def with_search_options(command: Callable[..., None]) -> Callable[..., None]:
    """Replace a command's parameter `options` by the search's flags, and pass it their values."""

    @wraps(command)
    def run(**arguments: Any) -> None:
        given = {name: value for name in _OPTIONS if (value := arguments.pop(name)) is not None}
        with reporting():
            parsers: dict[str, Callable[[Any], Any]] = {
                "perturb": _parse_perturb,
                "colony": _parse_colony,
            }
            given |= {name: parse(given[name]) for name, parse in parsers.items() if name in given}
        command(options=given, **arguments)

    command_parameters = [
        p for p in inspect.signature(command).parameters.values() if p.name != "options"
    ]
    parameters = [*command_parameters, *map(_declare_option, _OPTIONS)]
    # typer reads a command's options from its signature and its annotations.
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


def _declare_option(name: str) -> inspect.Parameter:
    """Build the keyword parameter from which typer makes the flag for one search option."""
    kind, metavar, text = _OPTIONS[name]
    flag = f"--{name.replace('_', '-')}"
    option = typer.Option(flag, metavar=metavar or None, help=text, rich_help_panel="Search")
    annotation = Annotated[kind | None, option]  # type: ignore[valid-type]
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
    )


def _parse_perturb(text: str) -> float | tuple[float, ...]:
    """Parse the value of --perturb: minutes, or minutes and their standard deviation."""
    try:
        minutes = tuple(map(float, text.split(",")))
    except ValueError:
        raise InputError(f"--perturb takes MINUTES or MINUTES,SD, not {text!r}.") from None
    return minutes if len(minutes) > 1 else minutes[0]


def _parse_colony(texts: list[str]) -> dict[str, float]:
    pairs = [own.partition("=") for text in texts for own in text.split(",")]
    try:
        return {n.strip(): int(own) if own.isdecimal() else float(own) for n, _, own in pairs}
    except ValueError:
        raise InputError(
            f"--colony takes NAME=VALUE, such as q0=0.8, not {' '.join(texts)!r}."
        ) from None
