"""The rule for whether a promise held, its sentence, and the worst of several."""

import pytest

from sparopt.results.verdicts import Verdict, worst


@pytest.mark.parametrize(
    ("measure", "asked", "realised", "held"),
    [
        ("fill_rate", 0.95, 0.96, True),
        ("fill_rate", 0.95, 0.941, True),
        ("fill_rate", 0.95, 0.939, False),
        ("backorders", 2.0, 1.0, True),
        ("backorders", 2.0, 2.009, True),
        ("backorders", 2.0, 2.011, False),
    ],
)
def test_a_target_holds_if_it_is_missed_by_no_more_than_the_noise(measure, asked, realised, held):
    assert Verdict.judge(measure, asked, asked, realised, noise=0.01).held is held


def test_the_target_is_judged_and_without_one_the_promise():
    assert Verdict.judge("backorders", 3.0, 2.0, 2.5).held
    assert not Verdict.judge("backorders", None, 2.0, 2.5).held


def test_the_sentence_gives_the_three_figures():
    assert Verdict.judge("fill_rate", 0.95, 0.951, 0.68).sentence("the real demand") == (
        "The promise did not hold: the target was a fill rate of 95.00%, "
        "the plan promised 95.10%, and the real demand gave 68.00%."
    )


def test_the_worst_is_one_that_failed_and_then_the_largest_share_of_its_allowance():
    noisy = Verdict.judge("backorders", 1.0, 1.0, 3.0, noise=5.0)
    half_over = Verdict.judge("backorders", 10.0, 10.0, 15.0)
    doubled = Verdict.judge("fill_rate", 0.99, 0.99, 0.98)
    assert worst([noisy, half_over]) is half_over
    assert worst([noisy, half_over, doubled]) is doubled
