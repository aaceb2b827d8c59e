"""The removals of each period, the worst period, and how both are shown."""

import json
import re

import pytest

import sparopt
from tests.reference_waits import backorder_moments
from tests.support import close, frames

# With no money, nothing is held. So a part's backorders are its pipeline: removals a year × 73 ÷ 365.
TUGS = {
    "parts": "part,price,quantity,mtbf_hours,lead_days a,1000,1,3000,73 b,1000,1,1000,73",
    "fleet": "site,system,count,hours_per_year main,tug,10,1000",
    "programme": "site,period,count,hours main,2030,0,0 main,2031,5,9000 main,2032,30,12000",
}


def unfunded(**changed):
    return sparopt.phase(frames(**TUGS | changed), budgets=[0, 0, 0])


def traces(report):
    """What a report draws, by name."""
    page = report.read_text(encoding="utf-8")
    charts = re.findall(r'<div class="chart"><script type="application/json">(.*?)</script>', page)
    return {trace["name"]: trace for chart in charts for trace in json.loads(chart)["data"]}


def test_the_worst_period_has_the_lowest_availability_though_another_has_more_backorders():
    result = unfunded()
    worst = result.worst_period
    assert result.periods["removals"].tolist() == close([0, 12, 16])
    assert (worst.period, worst.backorders) == ("2031", close(2.4))
    assert result.to_dict()["worst_period"]["parts"] == [
        {"part": name, "backorders": close(removals / 5), "share": close(removals / 12), "stock": 0}
        | {"removals": close(removals), "usual_removals": close(removals)}
        for name, removals in [("b", 9), ("a", 3)]
    ]
    assert "The worst period is 2031, with an availability of" in result.summary()
    assert "b and a cause all of its backorders." in result.summary()


def test_a_part_that_grounds_nothing_does_not_cause_the_lowest_availability():
    parts = "part,price,quantity,mtbf_hours,lead_days,critical_fraction a,1000,1,3000,73,1 b,1000,1,1000,73,0"
    result = unfunded(parts=parts)
    assert result.worst_period.parts["part"].tolist() == ["a"]
    assert "a causes all of its backorders that ground systems." in result.summary()


def test_without_systems_the_worst_period_is_named_by_its_backorders(tmp_path):
    result = unfunded(
        parts="part,price,quantity,mtbf_hours,lead_days,on_hand a,1000,1,1000,73,2",
        demand="part,site,demand_per_year a,main,10",
        programme="site,period,count,hours main,2030,0,0 main,2031,0,0 main,2032,0,0",
    )
    worst = result.worst_period
    assert (worst.period, worst.availability) == ("2030", None)
    assert worst.parts["backorders"].tolist() == close([backorder_moments(2, 2, 2)[0]])
    assert "The worst period is 2030, with 0.5413 backorders." in result.summary()
    result.write_report(tmp_path / "report.html")
    assert list(traces(tmp_path / "report.html")) == [
        "Backorders",
        "Worst period",
        "Removals",
        "Spend",
        "Budget",
    ]


@pytest.fixture(scope="module")
def monthly():
    """Four years of months, of which 2032-06 has thrice the hours."""
    months = [f"{year}-{month:02}" for year in range(2030, 2034) for month in range(1, 13)]
    rows = [f"main,{month},10,{900 if month == '2032-06' else 300}" for month in months]
    tables = frames(**TUGS | {"programme": " ".join(["site,period,count,hours", *rows])})
    return sparopt.phase(tables, availability=0.9, gap=0.2, method="marginal")


def test_a_long_summary_shows_the_periods_around_the_worst(monthly):
    assert monthly.periods["removals"].sum() == close((47 * 300 + 900) * (1 / 3000 + 1 / 1000))
    shown = re.findall(r"^  (203\d-\d\d) ", monthly.summary(), re.MULTILINE)
    assert len(shown) == 12 and monthly.worst_period.period in shown
    assert "and 36 more" in monthly.summary()


def test_the_report_draws_availability_removals_and_spending(monthly, tmp_path):
    monthly.write_report(tmp_path / "report.html")
    drawn = traces(tmp_path / "report.html")
    for name in ("availability", "removals", "spend"):
        assert drawn[name.capitalize()]["y"] == close(monthly.periods[name].tolist(), rel=1e-6)
    assert drawn["Worst period"]["x"] == [monthly.worst_period.period]
