"""Ctrl-C at the command line, pressed at a set moment of the work."""

import json
import signal
import subprocess
import sys

import pytest

import sparopt
from tests.support import MODELS, ROOT, close

MODEL = MODELS / "storeroom"
# It runs the command line, and presses Ctrl-C when the work first says something that starts as given.
PRESSING = """
import signal, sys, time
from sparopt import progress
from sparopt.cli import main
from sparopt.cli.progress import Progress

moment, presses = sys.argv.pop(1), int(sys.argv.pop(1))
hear = Progress.hear

def hear_and_press(self, message):
    global presses
    if moment != "reading":
        hear(self, message)
    while presses and (moment == "reading" or message.startswith(moment)):
        presses -= 1
        signal.raise_signal(signal.SIGINT)
        progress.stop_event().wait(60)

Progress.hear = hear_and_press
sys.exit(main())
"""


@pytest.fixture(scope="module")
def best():
    """This also compiles the kernels for the commands."""
    return sparopt.solve(MODEL, fill_rate=0.95)


def interrupted(moment, presses, *flags):
    command = [sys.executable, "-c", PRESSING, moment, str(presses), "solve", MODEL, "--fill-rate", "0.95"]
    return subprocess.run([*command, *flags], capture_output=True, text=True, cwd=ROOT, timeout=600)


def test_the_first_gives_the_plan_so_far_in_every_output(best, tmp_path):
    plan, report = tmp_path / "plan.csv", tmp_path / "plan.html"
    ended = interrupted("best so far", 1, "--json", "--out", plan, "--report", report)
    result = json.loads(ended.stdout)
    assert ended.returncode == 130
    assert "Stopping with the best plan so far" in ended.stderr
    assert result["warnings"][0].startswith("the search was stopped")
    assert result["bound"] <= best.cost.total < result["cost"]["total"]
    written = sparopt.evaluate(MODEL, plan)
    assert written.fill_rate >= 0.95
    assert written.cost.total == close(result["cost"]["total"])
    assert "search was stopped" in report.read_text("utf-8")


def test_the_second_quits(best, tmp_path):
    ended = interrupted("best so far", 2, "--out", tmp_path / "plan.csv")
    assert (ended.returncode, ended.stdout) == (130, "")
    assert "Traceback" not in ended.stderr
    assert not list(tmp_path.iterdir())


def test_before_the_search_the_first_says_that_there_is_no_plan(tmp_path):
    ended = interrupted("reading", 1, "--out", tmp_path / "plan.csv")
    assert (ended.returncode, ended.stdout) == (130, "")
    assert "There was no plan yet" in ended.stderr
    assert not list(tmp_path.iterdir())


def test_a_program_that_calls_the_library_still_gets_its_keyboard_interrupt():
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with (
            sparopt.listening(lambda _: signal.raise_signal(signal.SIGINT)),
            pytest.raises(KeyboardInterrupt),
        ):
            sparopt.solve(MODEL, fill_rate=0.95)
    finally:
        signal.signal(signal.SIGINT, before)
