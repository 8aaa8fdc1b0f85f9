"""netroute leaves its host's process as it is."""

import os
import re
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from zipfile import ZipFile

import pandas as pd
import pytest

import netroute as nr
from netroute.common.errors import warn, without_warnings


def test_the_library_has_no_call_that_changes_the_process():
    calls = re.compile(r"catch_warnings\(|filterwarnings|simplefilter|dup2|chdir|setlocale")
    files = Path(nr.__file__).parent.rglob("*.py")
    found = {file.parent.name for file in files if calls.search(file.read_text("utf-8"))}
    assert found == {"cli"}


def test_silence_holds_in_one_thread_only():
    with warnings.catch_warnings(record=True, action="always") as seen, without_warnings():
        warn("ours")
        with ThreadPoolExecutor(1) as thread:
            thread.submit(warn, "theirs").result()
    assert [str(found.message) for found in seen] == ["theirs"]


def test_plans_in_threads_leave_the_output_alone(town, town_stops, capfd):
    options = {"network": town, "capacity": 30, "iterations": 3000}
    with ThreadPoolExecutor(2) as threads:
        plans, lines = [threads.submit(nr.plan_tours, town_stops, **options) for _ in "abcd"], 0
        while not all(plan.done() for plan in plans):
            lines += os.write(1, b"\n")
            time.sleep(0.002)
    assert all(plan.result().summary["served"] for plan in plans)
    assert capfd.readouterr() == ("\n" * lines, "")
    assert not [rule for rule in warnings.filters if rule[:3] == ("ignore", None, Warning)]


@pytest.mark.filterwarnings("error")
def test_a_workbooks_ornaments_cause_no_warning(tmp_path):
    pd.DataFrame({"lat": [45.0], "lon": [11.0]}).to_excel(tmp_path / "a.xlsx", index=False)
    extension = b'<extLst><ext uri="{CCE6A557-97BC-4b89-ADB6-D9C93CAAB3DF}"/></extLst></worksheet>'
    with ZipFile(tmp_path / "a.xlsx") as plain, ZipFile(tmp_path / "b.xlsx", "w") as ornate:
        for name in plain.namelist():
            part = re.sub(rb"<cellStyles.*</cellStyles>", b"", plain.read(name))
            ornate.writestr(name, part.replace(b"</worksheet>", extension))
    assert nr.read_stops(tmp_path / "b.xlsx")["lat"].tolist() == [45.0]
