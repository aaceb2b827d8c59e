"""A back-test's verdict, and the same trial on a report's first page."""

import numpy as np
import pandas as pd
import pytest

import sparopt
from sparopt.studies import track_record
from tests.support import wide

QUICK = {"holdout": 12, "method": "marginal"}
STEADY = np.random.default_rng(0).poisson(4, (30, 36))
SURGE = np.hstack([STEADY[:, :24], 2 * STEADY[:, 24:]])


def test_a_missed_fill_rate_reads_as_a_failure():
    result = sparopt.backtest(wide(SURGE), fill_rate=0.95, **QUICK)
    verdict = result.to_dict()["verdict"]
    assert (verdict["measure"], verdict["asked"], verdict["held"]) == ("fill_rate", 0.95, False)
    assert verdict["realised"] == pytest.approx(result.realised["fill_rate"]) and verdict["realised"] < 0.7
    assert verdict["promised"] == pytest.approx(result.promised["fill_rate"])
    assert result.summary().startswith("The promise did not hold: the target was a fill rate of 95.00%")


def test_steady_demand_holds_about_nineteen_times_in_twenty():
    plan = pd.DataFrame({"part": range(10), "quantity": 8})
    model = [wide(np.random.default_rng(seed).poisson(4, (10, 72))) for seed in range(10)]
    verdicts = [sparopt.backtest(each, holdout=12, stock=plan).verdict for each in model]
    assert {(each.measure, each.asked) for each in verdicts} == {("backorders", None)}
    assert sum(each.held for each in verdicts) >= 8


def test_a_large_miss_is_never_put_down_to_chance():
    counts = np.zeros((1, 36))
    counts[0, [3, 15, 30]] = 10, 10, 80
    verdict = sparopt.backtest(wide(counts), fill_rate=0.95, **QUICK).verdict
    assert verdict.realised < 0.9 and not verdict.held


def test_the_verdict_is_in_the_measure_that_was_asked_for():
    parts = wide(SURGE).assign(lead_days=365 / 12)
    plan = pd.DataFrame({"part": range(30), "quantity": 6})
    waiting = np.maximum(SURGE[:, 24:] - 6, 0).sum() / 12
    model = {
        "parts": parts.assign(parent="pump"),
        "fleet": pd.DataFrame([{"site": "main", "system": "pump", "count": 100, "hours_per_year": 1000}]),
    }
    for measure, asked, right in (
        ("backorders", 10, waiting),
        ("wait_hours", 50, waiting / SURGE[:, 24:].sum() * 8760),
        ("availability", 0.9, 100 / (100 + waiting)),
    ):
        verdict = sparopt.backtest(model, stock=plan, **{measure: asked}, **QUICK).verdict
        assert (verdict.measure, verdict.asked, verdict.held) == (measure, asked, False)
        assert verdict.realised == pytest.approx(right, rel=0.01)


def test_the_worst_of_several_targets_is_the_verdict():
    counts = np.vstack([SURGE[:2], STEADY[2:]])
    targets = pd.DataFrame([{"measure": "fill_rate", "group": "vital", "value": 0.99}])
    model = {"parts": wide(counts).assign(group=["vital"] * 2 + ["plain"] * 28), "targets": targets}
    result = sparopt.backtest(model, fill_rate=0.5, **QUICK)
    assert result.realised["fill_rate"] > 0.45
    assert (result.verdict.asked, result.verdict.where, result.verdict.held) == (
        0.99,
        "of group vital",
        False,
    )


@pytest.mark.parametrize("from_scratch", [False, True])
def test_a_budget_is_spent_as_solve_spends_it(from_scratch):
    parts = wide(STEADY).assign(Min=1, Max=4, Stock=np.arange(30) % 6)
    options = {"budget": 100, "method": "marginal", "from_scratch": from_scratch}
    early = parts.drop(columns=[name for name in parts if name.startswith("2002")])
    result = sparopt.backtest(parts, holdout=12, **options)
    assert result.plan.plan.equals(sparopt.solve(early, **options).plan)
    assert result.plan.plan["quantity"].sum() == 100 + (0 if from_scratch else parts["Stock"].sum())
    assert result.current["cost"] == 4 * 30


def test_a_plan_that_has_seen_the_replayed_periods_says_so():
    def seen(stock):
        result = sparopt.backtest(wide(STEADY), holdout=12, stock=stock)
        notes = [each for each in result.warnings if getattr(each, "code", "") == "plan-has-seen"]
        assert ("seen the replayed periods" in result.summary().splitlines()[0]) == bool(notes)
        return [each.fields["certain"] for each in notes]

    whole, early = (sparopt.solve(wide(each), fill_rate=0.9) for each in (STEADY, STEADY[:, :24]))
    assert (seen(whole), seen(early), seen(whole.plan)) == ([True], [], [False])


def test_the_report_tells_how_the_method_did_and_solve_does_not_try(tmp_path, monkeypatch):
    counts = np.hstack([STEADY[:, :27], 2 * STEADY[:, 27:]])
    with monkeypatch.context() as patch:
        patch.setattr(track_record, "Fold", None)
        result = sparopt.solve(wide(counts), fill_rate=0.95, method="marginal")
        result.summary(), result.to_dict()
    tested = sparopt.backtest(wide(counts), holdout=9, fill_rate=0.95, method="marginal")
    result.write_report(tmp_path / "plan.html")
    page = (tmp_path / "plan.html").read_text(encoding="utf-8")
    assert "tried on the history before 2002-04, and replayed to 2002-12. The promise did not hold" in page
    assert f"the real demand gave {tested.realised['fill_rate']:.2%}" in page
    sparopt.solve(wide(counts[:, :6]), fill_rate=0.95).write_report(tmp_path / "short.html")
    assert "The same method" not in (tmp_path / "short.html").read_text(encoding="utf-8")
