"""A start saves time, and never decides the answer."""

import random

import pytest

import sparopt
from tests.random_models import enumerated, random_plan
from tests.reference import as_frame, brute_force
from tests.support import MODELS, close, model_tables


@pytest.mark.parametrize("seed", range(12))
def test_any_start_reaches_the_optimum(seed):
    case = enumerated(seed)
    ranked = sorted(figures.backorders for figures in case.everything)
    wanted, other = (random.Random(seed + n).choice(ranked) * 1.001 + 1e-6 for n in range(2))
    best = brute_force(case.reference, case.everything, {"backorders": wanted})
    for start in sparopt.solve(case.model, backorders=other), as_frame(random_plan(case.reference, seed)):
        result = sparopt.solve(case.model, backorders=wanted, start=start)
        assert (result.status, result.cost.total) == ("optimal", close(best, rel=1.001e-4))
        assert result.bound <= best + 1e-6


def test_a_start_may_have_other_targets_parts_and_sites():
    other = sparopt.solve(sparopt.read(MODELS / "sherbrooke-five-bases"), budget=6)
    result = sparopt.solve(sparopt.read(model_tables("shared-motor")), site_availability=0.95, start=other)
    assert result.cost.total == 56_320
