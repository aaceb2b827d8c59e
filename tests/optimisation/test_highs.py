"""HiGHS beside a user's own runs, and when it fails."""

import highspy

import sparopt
from tests.support import ROOT

MODEL = ROOT / "tests" / "optimisation" / "solver-threads.csv"


def users_run(threads):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", threads)
    highs.addVar(1, 2)
    return highs.run()


def test_a_users_threads_and_ours_leave_each_other_alone():
    highspy.Highs.resetGlobalScheduler(True)  # An earlier test may have run it on other threads.
    assert users_run(2) == highspy.HighsStatus.kOk
    result = sparopt.solve(MODEL, backorders=5)
    assert (result.cost.total, result.status, result.warnings) == (258_770, "optimal", ())
    assert users_run(2) == highspy.HighsStatus.kOk


def test_a_failure_is_told_and_proves_nothing(monkeypatch):
    monkeypatch.setattr(highspy.Highs, "run", lambda _: highspy.HighsStatus.kError)
    result = sparopt.solve(MODEL, backorders=5)
    assert result.bound <= 258_770 <= result.cost.total and result.status == "feasible"
    assert all("HiGHS failed" in each for each in result.warnings) and len(result.warnings) == 2
