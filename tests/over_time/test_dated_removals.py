"""Removals that fall due on a known day: planned work, and waves from systems of one age."""

import numpy as np
import pytest
from scipy import stats

import sparopt
from sparopt.evaluation.over_time import dated
from tests.over_time.test_cases import MONTHS, codes, plan, programme
from tests.support import close, frames

FLEET = "site,system,count,hours_per_year main,S,20,1200"
OLD_FLEET = "site,system,count,hours_per_year,age_hours main,S,20,1200,850"
BY_AGE = "part,price,quantity,mtbf_hours,life_hours,repair_days A,1,1,1e9,1000,60"


def three_months(**tables):
    return frames(**{"fleet": FLEET, "programme": programme(2000, 2000, 2000), "settings": MONTHS} | tables)


@pytest.mark.parametrize(
    ("column", "rates"),
    [("rate_cv", None), ("variance_to_mean", None), ("weight", "part,site,rate_cv A,main,2")],
)
def test_planned_work_has_no_lumps_and_no_uncertain_rate(column, rates):
    """One unit falls due each day, and takes ten days to replace. So eleven are enough."""
    tables = three_months(
        parts=f"part,price,quantity,mtbf_hours,lead_days,{column} A,1,1,1e7,10,2",
        planned="part,period,quantity A,2,30",
        **({"rates": rates} if rates else {}),
    )
    assert sparopt.evaluate(tables, plan(A=11), transient=True).periods["backorders"].max() < 1e-3


def test_planned_work_at_one_site_leaves_the_rate_of_another_uncertain():
    tables = three_months(
        parts="part,price,quantity,mtbf_hours,lead_days,rate_cv A,1,1,200,30,0.5",
        sites="site main works",
        planned="part,site,period,quantity A,works,2,30",
    )
    stock = plan(A=12).merge(frames(more="part,site,quantity A,works,40")["more"], how="outer")
    counts = np.arange(300)
    right = stats.nbinom.pmf(counts, 4, 4 / 14) @ np.maximum(counts - 12, 0)  # A mean of 10.
    periods = sparopt.evaluate(tables, stock, transient=True).periods
    assert list(periods["backorders"]) == close([right] * 3, rel=1e-3)


@pytest.mark.parametrize("stock", [5, 12, 18])
def test_a_wave_that_comes_at_once_is_filled_as_far_as_the_stock_goes(stock):
    tables = three_months(parts=BY_AGE, fleet=OLD_FLEET)
    periods = sparopt.evaluate(tables, plan(A=stock), transient=True).periods
    assert periods["fill_rate"][1] == pytest.approx(stock / 20, abs=0.02)


def test_such_a_wave_draws_a_warning_only_where_its_supplier_is_shared():
    def warns(fleet):
        sites = "site,parent,transit_days depot,, main,depot,5 other,depot,5"
        tables = three_months(parts=BY_AGE, fleet=fleet, sites=sites)
        return "wave-at-shared-depot" in codes(sparopt.evaluate(tables, plan(A=5), transient=True))

    assert warns(OLD_FLEET + " other,S,20,1200,")
    assert not warns(OLD_FLEET)


@pytest.mark.parametrize(
    ("code", "tables"),
    [
        (
            "age-not-used",
            {"fleet": OLD_FLEET, "programme": "site,period,hours,count main,1,0,0 main,2,2000,20"},
        ),
        (
            "planned-after-support",
            {
                "parts": "part,price,quantity,mtbf_hours,lead_days,support_until A,1,1,1000,10,2",
                "planned": "part,period,quantity A,3,5",
            },
        ),
        (
            "last-buy-after-programme",
            {"parts": "part,price,quantity,mtbf_hours,lead_days,last_buy,support_until A,1,1,1000,10,5,9"},
        ),
    ],
)
def test_a_date_that_the_programme_cannot_use_draws_a_warning(code, tables):
    assert code in codes(sparopt.phase(three_months(**{"parts": BY_AGE} | tables), backorders=1))


@pytest.mark.parametrize(("sites", "stocked"), [("main,,", "main"), ("depot,, main,depot,1", "depot")])
def test_a_short_window_does_not_help_the_units_that_a_wave_leaves_short(sites, stocked):
    """Twenty units fall due at once, and take 60 days to repair. Twelve spares serve twelve of them."""
    tables = three_months(parts=BY_AGE, fleet=OLD_FLEET, sites=f"site,parent,transit_days {sites}")
    result = sparopt.evaluate(tables, plan(A=12).assign(site=stocked), transient=True, within={"48h": 0.88})
    assert result.periods["fill_rate_within_2d"][1] == pytest.approx(12 / 20, abs=0.05)


def test_a_window_can_be_met_during_planned_work():
    parts = "part,price,quantity,mtbf_hours,repair_days A,1,1,1e7,30"
    tables = three_months(parts=parts, planned="part,period,quantity A,2,30")
    assert 25 <= sparopt.phase(tables, within={"48h": 0.9}).buys["quantity"].sum() <= 30


def test_a_plan_of_evaluate_says_when_it_is_only_one_periods():
    tables = three_months(parts=BY_AGE, fleet=OLD_FLEET)
    bought = sparopt.phase(tables, availability=0.9)
    assert "plan-of-worst-period" in codes(sparopt.evaluate(tables, bought, transient=True))
    assert "plan-of-worst-period" not in codes(sparopt.evaluate(tables, plan(A=3), transient=True))


def test_the_workbook_of_phase_names_the_flag_that_reads_it(tmp_path):
    tables = three_months(parts=BY_AGE, fleet=OLD_FLEET)
    sparopt.phase(tables, availability=0.9).write(tmp_path / "buys.xlsx")
    with pytest.raises(sparopt.InputError, match="--transient"):
        sparopt.evaluate(tables, tmp_path / "buys.xlsx")


def test_a_readiness_during_a_wave_draws_a_warning():
    def warns(fleet, **targets):
        return "readiness-by-means" in codes(
            sparopt.phase(three_months(parts=BY_AGE, fleet=fleet), **targets)
        )

    assert warns(OLD_FLEET, readiness=0.8, confidence=0.9)
    assert not warns(OLD_FLEET, availability=0.9)
    assert not warns(FLEET, readiness=0.8, confidence=0.9)


@pytest.mark.parametrize("most", [2, 3])
def test_waves_that_are_too_many_to_sample_finely_draw_a_warning(most, monkeypatch):
    monkeypatch.setattr(dated, "MOST_FINE_WORK", most)
    result = sparopt.evaluate(three_months(parts=BY_AGE, fleet=OLD_FLEET), plan(A=5), transient=True)
    assert ("waves-sampled-coarsely" in codes(result)) == (most < 3)
