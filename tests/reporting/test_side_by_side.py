"""The pieces of a report, worked out on several threads."""

import pytest

import sparopt
from sparopt.model import network_of
from sparopt.progress import stop_event
from sparopt.studies.side_by_side import side_by_side
from tests.support import ROOT

TEMPLATE = ROOT / "sparopt" / "template"


def test_a_report_is_the_same_whatever_the_threads(tmp_path, monkeypatch):
    pages = []
    for threads in ("1", "2"):
        monkeypatch.setenv("SPAROPT_THREADS", threads)
        sparopt.solve(TEMPLATE).write_report(tmp_path / "plan.html")
        pages.append((tmp_path / "plan.html").read_bytes())
    assert pages[0] == pages[1]


def test_an_interrupt_of_the_first_piece_stops_the_second(monkeypatch):
    monkeypatch.setenv("SPAROPT_THREADS", "2")
    was_stopped = []

    def interrupted():
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        network = network_of(sparopt.read(TEMPLATE))
        side_by_side(network, interrupted, lambda: was_stopped.append(stop_event().wait(60)))
    assert was_stopped == [True]
