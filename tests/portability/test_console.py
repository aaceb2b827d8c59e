"""Ctrl-Break, Ctrl-C and closing the window end each kind of work tidily."""

import json
import os
import subprocess
import sys

import psutil
import pytest

from tests.app.served import PATIENCE_SECONDS, Served
from tests.portability import console
from tests.processes import OWN_CONSOLE, largest_child, press_ctrl_c, real_process
from tests.support import MODELS, ROOT

AT_A_CONSOLE = [sys.executable, "-m", console.__name__]


@pytest.fixture
def events(tmp_path):
    (tmp_path / "events").mkdir()
    return tmp_path / "events"


def test_ctrl_break_gives_the_plan_so_far():
    command = [*AT_A_CONSOLE, "solve", MODELS / "storeroom", "--fill-rate", "0.95", "--json"]
    ended = subprocess.run(command, capture_output=True, text=True, cwd=ROOT, **OWN_CONSOLE)
    assert ended.returncode == 130
    assert "Stopping with the best plan so far" in ended.stderr
    assert json.loads(ended.stdout)["fill_rate"] >= 0.95


@pytest.mark.parametrize("event", [console.CTRL_BREAK, console.CLOSE])
def test_the_app_removes_its_uploads(tmp_path, events, event):
    environment = {"CONSOLE_EVENTS": str(events)}
    served = Served(tmp_path, "--no-browser", environment=environment, module=console.__name__)
    try:
        assert served.upload("prices.csv", b"private")[0] == 204
        (events / event).touch()
        served.process.communicate(timeout=PATIENCE_SECONDS)
    finally:
        served.process.kill()
    assert served.process.returncode in (0, console.CLOSED_EXIT_CODE)
    assert (os.listdir(served.temporary), served.log.read_text()) == ([], "")


@pytest.mark.parametrize("key", ["ctrl-c", console.CTRL_BREAK])
def test_a_batch_stops_in_the_middle_of_a_job_and_leaves_no_worker(tmp_path, events, key):
    endless = [MODELS / "airline", "--gap", "0", "--time-limit", "3000"]
    batch = subprocess.Popen(
        [*AT_A_CONSOLE, "batch", *endless, "--out", tmp_path / "out"],
        cwd=ROOT,
        env=os.environ | {"CONSOLE_EVENTS": str(events)},
        stderr=subprocess.PIPE,
        **OWN_CONSOLE,
    )
    try:
        assert any(b"0 of 1 jobs are done" in line for line in batch.stderr)
        worker = largest_child(real_process(batch.pid))
        if key == "ctrl-c":
            press_ctrl_c(batch)
        else:
            (events / key).touch()
        batch.communicate(timeout=PATIENCE_SECONDS)  # It returns only once the worker has gone too.
    finally:
        batch.kill()
    assert batch.returncode == 130
    assert not worker.is_running() or worker.status() == psutil.STATUS_ZOMBIE
    assert not list(tmp_path.glob("out/*/*"))
