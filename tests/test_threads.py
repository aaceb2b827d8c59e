"""Work that is spread over threads."""

import threading
import time

import numpy as np
import pytest

import sparopt
from benchmarks.fleets import generate
from benchmarks.shape import Shape
from sparopt.arrays import record
from sparopt.evaluation.records import copy_fields, copy_of, set_fields
from sparopt.threads import spread


@pytest.fixture(autouse=True)
def three_threads(monkeypatch):
    monkeypatch.setenv("SPAROPT_THREADS", "3")


def test_the_threads_work_at_once_and_the_outcomes_keep_their_order():
    together = threading.Barrier(3, timeout=30)

    def square(number):
        if number:  # The first is done alone.
            together.wait()
        return number**2

    assert spread(square, list(range(7))) == [0, 1, 4, 9, 16, 25, 36]


@pytest.mark.parametrize("in_caller", [True, False])
def test_a_failure_in_any_thread_is_raised_once_the_others_have_ended(in_caller):
    caller = threading.current_thread()
    together = threading.Barrier(3, timeout=30)
    ended = []

    def work(number):
        if 1 <= number <= 3:
            together.wait()
            if (threading.current_thread() is caller) == in_caller:
                raise KeyboardInterrupt
            time.sleep(0.05)
            ended.append(number)

    with pytest.raises(KeyboardInterrupt):
        spread(work, list(range(100)))
    assert len(ended) == (2 if in_caller else 1)


@pytest.mark.parametrize("size", [0, 5, 40_000])
def test_records_are_written_read_and_copied_whole(size):
    records = np.zeros(size, record(whole="stock", real="mean", flags="top"))
    numbers = np.arange(size)
    set_fields(records, stock=numbers, mean=numbers / 2, top=numbers % 3 == 0)
    copied = copy_of(records)
    records["stock"] = -1
    assert copied.tolist() == [(number / 2, number, number % 3 == 0) for number in range(size)]
    assert [column.tolist() for column in copy_fields(copied, "stock")] == [list(range(size))]


def test_a_large_fleet_has_one_plan_and_one_bound_on_any_number_of_threads(monkeypatch):
    model = sparopt.read(generate(Shape(2000, 20)))
    threaded = sparopt.solve(model, site_availability=0.95, gap=0.002)
    monkeypatch.setenv("SPAROPT_THREADS", "1")
    alone = sparopt.solve(model, site_availability=0.95, gap=0.002)
    assert threaded.plan.equals(alone.plan)
    assert threaded.bound == alone.bound
