import subprocess
import sys

import pytest

import netroute as nr
from netroute.common import cache
from netroute.common.clock import format_clock, parse_clock
from netroute.common.files import staging


@pytest.mark.parametrize(
    ("text", "written"),
    [("8", "08:00"), ("12:05 am", "00:05"), ("12 p.m.", "12:00"), ("25:00", "01:00 +1"),
     ("01:00 +1", "01:00 +1"), ("8h30", "08:30"), ("08:00:20", "08:00:20")],
)  # fmt: skip
def test_clock_times(text, written):
    assert format_clock(parse_clock(text), exact=True) == written


def test_a_failed_write_leaves_the_folder_as_it_was(tmp_path):
    (tmp_path / "a").write_text("old")
    (tmp_path / "b").mkdir()

    def write_both():
        with staging(tmp_path) as scratch:
            (scratch / "a").write_text("new")
            (scratch / "b").write_text("new")

    with pytest.raises(nr.InputError, match="Cannot replace"):
        write_both()
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a", "b"]
    assert (tmp_path / "a").read_text() == "old"


def test_a_source_digest_covers_imported_modules(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "_PACKAGE", tmp_path)
    (tmp_path / "caller.py").write_text("from netroute.callee import f\n")
    keys = set()
    for body in ("f = 1", "f = 2"):
        (tmp_path / "callee.py").write_text(body)
        cache.source_digest.cache_clear()
        keys.add(cache.source_digest("netroute.caller"))
    assert len(keys) == 2


def test_every_public_name_resolves_and_has_a_docstring():
    assert all(getattr(nr, name).__doc__ for name in nr.__all__)


def test_the_command_line_loads_no_heavy_library_for_its_help():
    code = "import sys, netroute.cli; print({'numpy', 'numba', 'pandas'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.skipif(sys.platform == "win32", reason="calls the POSIX C library")
def test_what_c_code_prints_stays_out_of_a_commands_json():
    code = (
        "import ctypes; from netroute import cli\n"
        "cli.app = lambda **_: (ctypes.CDLL(None).puts(b'stray'), print('ours'))\n"
        "cli.main()"
    )
    command = [sys.executable, "-c", code, "--json"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert (done.stdout, done.stderr) == ("ours\n", "stray\n")
