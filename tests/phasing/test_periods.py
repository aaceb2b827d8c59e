"""Each period's network is made from the one before, and must be what its tables alone would give."""

from dataclasses import fields, is_dataclass

import numpy as np
import pytest

import sparopt
from benchmarks.phasing import with_programme
from benchmarks.shape import Shape
from sparopt.demand import rates
from sparopt.demand.periods import planned_periods
from sparopt.model import network_of
from tests.random_programmes import enumerated_years


def assert_same(one, other, path):
    if is_dataclass(one):
        for field in fields(one):
            assert_same(getattr(one, field.name), getattr(other, field.name), f"{path}.{field.name}")
    elif isinstance(one, dict):
        assert one.keys() == other.keys(), path
        for key in one:
            assert_same(one[key], other[key], f"{path}.{key}")
    elif isinstance(one, tuple | list):
        for own, others in zip(one, other, strict=True):
            assert_same(own, others, path)
    elif one is not other:
        np.testing.assert_array_equal(one, other, path)


def _with_calendar_limits():
    tables = with_programme(Shape(8, 3, sub_parts=3), "mixed", 3)
    tables["parts"]["life_days"] = np.where(np.arange(len(tables["parts"])) % 3 == 0, 900.0, np.nan)
    return sparopt.read(tables)


MODELS = {
    "calendar limits": _with_calendar_limits,
    "growing fleet": lambda: sparopt.read("models/growing-fleet"),
    "assemblies that grow more reliable": lambda: sparopt.read(
        with_programme(Shape(8, 3, sub_parts=3), "mixed", 3)
    ),
    "lots": lambda: enumerated_years(1, lots=True).model,
    "practices": lambda: enumerated_years(2, ("lending", "redundancy")).model,
    "shops": lambda: enumerated_years(3, ("shops",)).model,
}


@pytest.mark.parametrize("name", MODELS)
def test_a_period_made_from_the_one_before_is_as_if_built_afresh(name, monkeypatch):
    network = network_of(MODELS[name]())
    quick = planned_periods(network, True, None)
    assert quick[-1].network.nodes is quick[0].network.nodes
    monkeypatch.setattr(rates, "at_other_rates", lambda *_: None)
    for one, other in zip(quick, planned_periods(network, True, None), strict=True):
        assert_same(one.network, other.network, one.words)
