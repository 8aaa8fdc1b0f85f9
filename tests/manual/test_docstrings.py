"""The public names are documented in full, and their examples run."""

import doctest
import inspect

import pytest

import netroute as nr
from tests.release_surface import CONSTRUCTED, documented_members

PUBLIC = {name: getattr(nr, name) for name in nr.__all__}
METHODS = {
    f"{name}.{member}": method
    for name, members in documented_members().items()
    for member in members
    if name in PUBLIC
    and inspect.isroutine(method := getattr(PUBLIC[name], member, None))
    and callable(method)
}
CALLS = METHODS | {n: f for n, f in PUBLIC.items() if inspect.isroutine(f) or n in CONSTRUCTED}


@pytest.mark.parametrize("name", CALLS)
def test_every_parameter_is_documented(name):
    entries = inspect.getdoc(CALLS[name]).partition("Parameters\n----------\n")[2].splitlines()
    heads = " ".join(line.partition(":")[0] for line in entries if not line.startswith(" "))
    documented = set(heads.replace(",", " ").replace("*", "").split())
    assert set(inspect.signature(CALLS[name]).parameters) - {"self"} <= documented


@pytest.mark.parametrize(
    "name", [name for name, thing in (PUBLIC | METHODS).items() if ">>>" in thing.__doc__]
)
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = inspect.getdoc((PUBLIC | METHODS)[name])
    example = doctest.DocTestParser().get_doctest(text, {}, name, None, None)
    assert doctest.DocTestRunner().run(example).failed == 0
