"""Time windows through the public functions: how they are written, met, reported and refused."""

import pytest
from scipy.stats import poisson

import sparopt
from sparopt.cli import main
from sparopt.inputs.question import Question
from tests.supply.urgent_models import depot, held, in_store, with_code
from tests.support import close, frames, write_texts

SHOP = frames(parts="part,price,demand_per_year,lead_days a,100,73,30")


def in_time(stock, days):
    """The shop's share of requests that are met within so many days."""
    return poisson.cdf(stock - 1, (30 - days) / 5)


def least_for(days, share):
    return next(stock for stock in range(40) if in_time(stock, days) >= share)


def regions():
    return frames(
        parts="part,price,lead_days a,100,30 b,40,20",
        sites="site,parent,transit_days top,, east,top,3 west,top,3 e1,east,2 e2,east,2 w1,west,2",
        demand="part,site,demand_per_year a,e1,9 a,e2,3 b,e2,12 a,w1,6",
    )


@pytest.mark.parametrize(
    ("at_each_base", "expected"),
    [(1, [0.810435, 0.837522, 0.894443, 0.947504]), (0, [0, 0, 0.619502, 0.762584])],
)
def test_windows_under_a_depot_match_the_convolution(at_each_base, expected):
    result = sparopt.evaluate(depot(4, 12, 3, 45), held(4, 7, at_each_base), within=["0h", "1d", "3d", "10d"])
    assert list(result.windows["hours"]) == [0, 24, 72, 240]
    # With stock at the bases, the pipeline is fitted by two moments.
    assert list(result.windows["fill_rate"]) == pytest.approx(expected, abs=0.002 if at_each_base else 1e-6)
    exact = sparopt.evaluate(
        depot(4, 12, 3, 45), held(4, 7, at_each_base), within=["0h", "1d", "3d", "10d"], evaluator="exact"
    )
    assert list(exact.windows["fill_rate"]) == pytest.approx(expected, abs=1e-6)
    assert not exact.warnings


def test_exact_windows_agree_with_simulation_over_three_levels_with_repairs_and_lots():
    model = regions() | frames(
        parts="part,price,lead_days,repair_days,order_quantity a,100,,30, b,40,20,,3",
        repair="part,site,fraction,repair_days a,e1,0.5,1 a,east,0.3,2",
    )
    plan = frames(plan="part,site,quantity a,top,1 a,e1,1 a,w1,1 b,top,2 b,east,1")["plan"]
    within = ["12h", "2d", "4d", "8d", "4w"]
    exact = sparopt.evaluate(model, plan, within=within, evaluator="exact")
    run = sparopt.simulate(model, plan, within=within, replications=4, years=4000)
    assert not with_code(exact, "not-exact")
    assert list(exact.windows["fill_rate"]) == pytest.approx(list(run.windows["fill_rate"]), abs=0.003)


def test_the_exact_evaluator_says_when_a_shipment_can_overtake_a_repair():
    model = depot(2, 12, 2, 45, repair_days=45) | frames(
        repair="part,site,fraction,repair_days a,base0,0.5,9"
    )
    warned = [
        bool(with_code(sparopt.evaluate(model, held(2, 3, 1), within=within, evaluator="exact"), "not-exact"))
        for within in ("1d", "5d", "9d")
    ]
    assert warned == [False, True, False]


def test_a_solve_under_the_exact_evaluator_meets_a_window_that_two_moments_would_miss():
    # The convolution gives 0.837522 with 7 at the depot and 1 at each base, and two moments give less.
    model = depot(4, 12, 3, 45)
    assert sparopt.solve(model, within="1d=83.75%", evaluator="exact").cost.stock == 1100
    assert sparopt.solve(model, within="1d=83.75%").cost.stock == 1200


@pytest.mark.parametrize(
    "within",
    [
        {"12h": 0.9, "2w": "99%"},
        ["720 min=90%", "14 days=0.99"],
        "0.5d=90%,336h=99%",
        "0.5D = 90 %; 2 weeks = 99%",
    ],
)
def test_a_solve_meets_each_window_with_the_least_stock(within):
    result = sparopt.solve(SHOP, within=within)
    stock = max(least_for(0.5, 0.9), least_for(14, 0.99))
    assert list(result.plan["quantity"]) == [stock]
    expected = [
        {"hours": 12, "fill_rate": in_time(stock, 0.5)},
        {"hours": 336, "fill_rate": in_time(stock, 14)},
    ]
    assert result.to_dict()["windows"] == [close(row) for row in expected]
    assert list(result.shadow_prices["target"]) == ["fill_rate within 12h", "fill_rate within 2w"]


def test_a_question_with_windows_is_made_again_from_its_keywords():
    question = Question.of(within=["10min=50%", "1.5h=90%", "0.01234h", "1w"])
    assert Question.of(**question.keywords()) == question


def test_a_flag_replaces_the_setting_of_the_same_window():
    model = SHOP | frames(settings="setting,value within,10d=99.9% within,20d=50%")
    assert list(sparopt.solve(model).plan["quantity"]) == [least_for(10, 0.999)]
    assert list(sparopt.solve(model, within="240h=0").plan["quantity"]) == [least_for(20, 0.5)]
    alone = sparopt.solve(model, within="1d=30%", default_targets=False)
    assert (list(alone.plan["quantity"]), list(alone.windows["hours"])) == ([least_for(1, 0.3)], [24])
    assert with_code(sparopt.frontier(model), "setting-not-used")[0].fields == {"setting": "within"}


def test_a_window_without_a_share_is_only_reported():
    result = sparopt.solve(SHOP, fill_rate=0.5, within="10d")
    assert result.windows["fill_rate"][0] == close(in_time(least_for(0, 0.5), 10))
    with pytest.raises(sparopt.InputError) as caught:
        sparopt.solve(SHOP, within="10d")
    assert caught.value.code == "no-target"


def test_evaluate_and_explain_report_a_window_and_warn_of_a_miss():
    result = sparopt.evaluate(SHOP, in_store(5), within="10d=99%")
    assert with_code(result, "window-missed")[0].fields["reached"] == close(in_time(5, 10))
    pipeline = sparopt.explain(SHOP, "a", in_store(5), within="10d").pipeline
    assert pipeline["fill_rate_within_10d"][0] == close(in_time(5, 10))


def test_the_targets_table_takes_several_windows_for_one_site():
    model = SHOP | frames(
        targets="measure,value,within_days fill_rate,30%, fill_rate,90%,5 fill_rate,99.9%,10"
    )
    result = sparopt.solve(model)
    stock = least_for(10, 0.999)
    assert list(result.targets["achieved"]) == close([in_time(stock, days) for days in (0, 5, 10)])
    assert list(result.windows["hours"]) == [120, 240]


def test_a_target_on_a_site_that_only_supplies_covers_the_sites_under_it():
    rows = "fill_rate,95%,east,48 backorders,0.05,east, wait_hours,30,west, units,99,east,"
    result = sparopt.solve(regions() | frames(targets=f"measure,value,site,within_hours {rows}"))
    sites = result.sites.set_index("site")
    east = sites.loc[["e1", "e2"]]
    expected = [
        east["fill_rate_within_2d"] @ [9, 15] / 24,
        east["backorders"].sum(),
        sites["backorders"]["w1"] / 6 * 8760,
        result.plan.query("site == 'east'")["quantity"].sum(),
    ]
    assert list(result.targets["achieved"]) == close(expected)
    assert expected[0] >= 0.95 and expected[1] <= 0.05 and expected[2] <= 30


def test_a_target_on_a_site_that_only_supplies_covers_the_parts_that_it_supplies_elsewhere():
    model = regions() | frames(
        supply="part,site,supplier,transit_days a,e1,west,4", targets="measure,value,site backorders,9,west"
    )
    result = sparopt.evaluate(model)
    waiting = result.stock.set_index(["part", "site"])["own_backorders"]
    assert result.targets["achieved"][0] == close(waiting["a", "e1"] + waiting["a", "w1"])


def test_a_target_on_a_site_with_demand_of_its_own_covers_that_alone():
    model = regions() | frames(targets="measure,value,site fill_rate,90%,east")
    model["demand"].loc[4] = ["b", "east", 1]
    result = sparopt.solve(model)
    assert set(result.plan["part"]) == {"b"}


def test_an_availability_at_a_site_that_only_supplies_is_that_of_the_fleet_under_it():
    model = regions() | frames(
        parts="part,price,lead_days,mtbf_hours,quantity a,100,30,500,1",
        fleet="site,system,count,hours_per_year e1,van,3,900 e2,van,5,900 w1,van,4,900",
        targets="measure,value,site availability,99%,east",
    )
    del model["demand"]
    result = sparopt.solve(model)
    assert result.targets["achieved"][0] == close(1 / (1 + result.groups["backorders"][:2].sum() / 8))
    assert result.targets["achieved"][0] >= 0.99
    assert not {"west", "w1"} & set(result.plan["site"])


def test_a_window_that_no_stock_can_meet_is_exit_code_3_with_the_best_reachable(tmp_path, capsys):
    write_texts(
        tmp_path, parts="part,price,demand_per_year,lead_days a,100,73,30", stock="part,site,max a,main,5"
    )
    assert main(["solve", str(tmp_path), "--within", "10d=99%"]) == 3
    assert "--within 10d=99% cannot be reached: the best reachable is 0.6288" in capsys.readouterr().err
    with pytest.raises(sparopt.UnreachableError) as caught:
        sparopt.solve(tmp_path, within="10d=99%")
    reached = close(in_time(5, 10))
    assert caught.value.fields == {
        "target": "fill_rate",
        "value": 0.99,
        "reached": reached,
        "within_hours": 240,
    }


def test_a_van_that_may_hold_nothing_cannot_beat_its_transit():
    model = depot(2, 12, 3, 45) | frames(
        stock="part,site,max a,base0,0", settings="setting,value within,1d=90%"
    )
    with pytest.raises(sparopt.UnreachableError, match="--within 1d=0 lifts it") as caught:
        sparopt.solve(model)
    assert caught.value.fields["reached"] == pytest.approx(0.5, abs=1e-6)


def test_a_batch_refuses_a_bad_window_before_it_runs(tmp_path):
    with pytest.raises(sparopt.InputError, match="needs a unit"):
        sparopt.batch(SHOP, sweep={"within": ["5=10%"]}, out=tmp_path)


def test_the_report_prices_a_point_more_of_a_window(tmp_path):
    assert least_for(10, 0.955) == least_for(10, 0.945) + 1
    sparopt.solve(SHOP, within="10d=94.5%").write_report(tmp_path / "plan.html")
    page = (tmp_path / "plan.html").read_text(encoding="utf-8")
    assert "Taking the share met within 10 days to 95.50% would cost about 100 more" in page


def test_a_stricter_window_is_the_cause_of_a_change(tmp_path):
    def asking(share):
        return SHOP | frames(targets=f"measure,value,within_hours fill_rate,{share},24 fill_rate,50%,48")

    sparopt.solve(asking("80%")).write(tmp_path / "before.xlsx")
    changes = sparopt.solve(asking("99%"), previous=tmp_path / "before.xlsx").changes
    assert list(changes["cause"]) == ["target"]


@pytest.mark.parametrize(
    ("within", "reason"),
    [
        ("4=90%", "needs a unit"),
        ("4m=90%", "needs a unit"),
        ("1 year=90%", "needs a unit"),
        ("soon=90%", "is not a time"),
        ("", "is not a time"),
        ("-4h=90%", "is negative"),
        ("4h=", "is not a number"),
        ("4h=90", "is above 1"),
        ("9999w=90%", "over ten years"),
        (["24h=90%", "1d=95%"], "given twice"),
        ({4: 0.9}, "needs a unit"),
    ],
)
def test_a_bad_window_is_refused_with_the_reason(within, reason):
    with pytest.raises(sparopt.InputError, match=f"--within: .*{reason}"):
        sparopt.solve(SHOP, within=within)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"settings": "setting,value within,4=90%"}, "settings, row 2, value: .*needs a unit"),
        ({"settings": "setting,value within,1d=90% within,24h=80%"}, "settings, row 3, value: .*duplicate"),
        ({"targets": "measure,value,within_hours backorders,1,4"}, "row 2, within_hours: only a fill_rate"),
        ({"targets": "measure,value,within_hours fill_rate,90%,-4"}, "row 2, within_hours: .*negative"),
        ({"targets": "measure,value,within_hours fill_rate,90%,1e9"}, "row 2, within_hours: .*ten years"),
        (
            {"targets": "measure,value,within_hours fill_rate,90%,4 fill_rate,80%,4"},
            '"fill_rate", "4" is a duplicate of row 2',
        ),
    ],
)
def test_a_bad_window_in_a_table_is_refused_with_its_place(tables, message):
    with pytest.raises(sparopt.InputError, match=message):
        sparopt.read(SHOP | frames(**tables))


def test_the_bop_evaluator_refuses_windows():
    with pytest.raises(sparopt.InputError, match="--within cannot be combined"):
        sparopt.evaluate(SHOP, within="4h", evaluator="bop")
    with pytest.raises(sparopt.InputError, match="within_hours in the targets table cannot be combined"):
        sparopt.solve(SHOP | frames(targets="measure,value,within_hours fill_rate,90%,4"), evaluator="bop")


def test_a_frontier_refuses_a_window_by_name():
    with pytest.raises(sparopt.InputError) as caught:
        sparopt.frontier(SHOP, within="4h=90%")
    assert caught.value.code == "option-does-not-apply"
