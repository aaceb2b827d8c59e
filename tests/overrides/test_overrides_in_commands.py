"""What each command makes of the overrides."""

import datetime

import numpy as np
import pandas as pd
import pytest

import sparopt
from sparopt.batching.packing import Packed
from sparopt.cli import main
from sparopt.optimisation.core import tuning
from tests.support import close, frames, held, model_tables, write_texts

REASON = '=HYPERLINK("x")<script>alert(1)</script>'


def pinned_store():
    """Nine pumps are owned at north, where two are pinned. South is pinned above what it needs."""
    tables = frames(
        parts="part,price,lead_days,holding_rate,order_cost,min_order pump,100,60,0.2,80,6 seal,5,30,0.2,9,",
        sites="site north south east",
        demand="part,site,demand_per_year pump,north,6 pump,south,1 pump,east,6 seal,north,20",
        stock="part,site,on_hand pump,north,9 pump,south,1",
    )
    pins = pd.DataFrame({"part": "pump", "site": ["north", "south"], "min": [2, 7], "max": [2, 7]})
    return tables | {"overrides": pins.assign(reason=REASON)}


def warnings_coded(outcome, code):
    return [warning for warning in outcome.warnings if warning.code == code]


@pytest.mark.parametrize(
    "options",
    [{}, {"reallocate": True}, {"from_scratch": True}, {"objective": "annual"}, {"evaluator": "exact"}],
    ids=str,
)
def test_a_pinned_level_is_the_level_in_every_output(tmp_path, options):
    erp = "maximo" if options else "sap"
    result = sparopt.solve(sparopt.read(pinned_store(), erp=erp), backorders=0.5, **options)
    result.write(tmp_path / "plan.xlsx")
    sheets = pd.read_excel(tmp_path / "plan.xlsx", sheet_name=None, engine="calamine")
    levels = {"Stock by site": "quantity", "ERP levels": "maximum", "ERP levels from scratch": "maximum"}
    levels["ERP upload"] = result.erp_upload.columns[3]
    for name in levels.keys() & sheets.keys():
        sheet = sheets[name].rename(columns=str.lower)
        is_pump = sheet.iloc[:, 0] == "pump"
        for site, level in (("north", 2), ("south", 7)):
            assert sheet[is_pump & sheet.eq(site).any(axis=1)][levels[name].lower()].tolist() == [level], name
    assert sheets["Overrides"]["reason"].tolist() == [REASON, REASON]

    actions = result.actions[result.actions["part"] == "pump"].groupby("action")["quantity"].sum()
    wanted = 6 + held(result)["pump", "east"]
    moved = 7 if options.get("reallocate") else 0
    assert actions.to_dict() == {"buy": wanted - moved, "move" if moved else "surplus": 7}
    assert result.buy["cost"].sum() == 100 * (wanted - moved) + 5 * held(result).get(("seal", "north"), 0)


def test_a_reason_stays_text_on_the_page_and_in_the_terminal(tmp_path):
    tables = pinned_store()
    tables["overrides"]["reason"] = [REASON, "a\x1b[2Jb"]
    result = sparopt.solve(tables, backorders=0.5)
    result.write_report(tmp_path / "plan.html")
    page = (tmp_path / "plan.html").read_text(encoding="utf-8")
    assert "<script>alert(1)" not in page
    assert "&lt;script&gt;alert(1)" in page
    assert "a\\x1b[2Jb" in result.summary()


def test_an_order_quantity_wins_over_the_other_tables_but_must_fit_under_a_pin():
    tables = frames(
        parts="part,price,lead_days,demand_per_year,min_order,order_multiple a,1,9,9,20,10 b,1,9,9,20,10",
        stock="part,max a,2",
        overrides="part,min,max,order_quantity a,,,7 b,3,3,50",
    )
    result = sparopt.solve(tables, backorders=9)
    assert result.plan[["quantity", "order_quantity"]].values.tolist() == [[6, 7], [3, 4]]
    assert warnings_coded(result, "lot-above-max")[0].fields["parts"] == ["b"]


def test_an_order_quantity_of_a_repaired_part_warns():
    tables = frames(
        parts="part,price,repair_days,demand_per_year a,1,9,9", overrides="part,order_quantity a,7"
    )
    assert warnings_coded(sparopt.read(tables), "lot-not-used")[0].fields["row"] == 2


def many_parts(count):
    rng = np.random.default_rng(1)
    return pd.DataFrame(
        {
            "part": [f"p{number}" for number in range(count)],
            "price": rng.integers(10, 100, count),
            "lead_days": 60,
            "demand_per_year": rng.uniform(5, 15, count),
        }
    )


def rows_named(tables, **targets):
    with pytest.raises(sparopt.UnreachableError) as caught:
        sparopt.solve(tables, **targets)
    return [line.fields["row"] for line in caught.value.lines if line.code == "override-in-the-way"]


def test_only_the_rows_that_put_a_target_out_of_reach_are_named():
    parts = many_parts(40)
    overrides = parts[["part"]].assign(min=9, max=9)
    overrides.loc[[7, 30], ["min", "max"]] = 0  # Each leaves a whole pipeline waiting, which is over 0.8.
    assert sorted(rows_named({"parts": parts, "overrides": overrides}, backorders=0.5)) == [9, 32]


def test_either_of_two_pins_that_pass_a_budget_together_is_named():
    parts = many_parts(12).assign(price=[600, 600] + [1] * 10)
    assert sorted(rows_named({"parts": parts, "overrides": parts[["part"]].assign(min=1)}, budget=1000)) == [
        2,
        3,
    ]


@pytest.mark.parametrize(
    ("budget", "remedy"),
    [
        (1000, r"lift the override of [ab], or else the override of [ab]$"),
        (500, r"lift the overrides of [ab], [ab] together$"),
    ],
)
def test_the_error_says_whether_the_rows_are_alternatives_or_must_all_go(budget, remedy):
    parts = "part,price,lead_days,demand_per_year a,600,365,2 b,600,365,2"
    with pytest.raises(sparopt.UnreachableError, match=remedy):
        sparopt.solve(frames(parts=parts, overrides="part,min a,1 b,1"), budget=budget)


def test_no_row_is_named_if_the_target_is_out_of_reach_without_them():
    parts = many_parts(2)
    tables = {"parts": parts} | frames(stock="part,max p0,0", overrides="part,max p1,0")
    assert rows_named(tables, backorders=0.5) == []


def test_the_command_ends_with_code_3_and_gives_the_row_and_the_reason(tmp_path, capsys):
    parts = "part,price,lead_days,demand_per_year a,1,365,2 b,1,365,2"
    write_texts(tmp_path, parts=parts, overrides="part,max,reason b,30,room a,0,obsolete")
    assert main(["solve", str(tmp_path), "--backorders", "1"]) == 3
    error = capsys.readouterr().err
    assert 'overrides.csv, row 3: this override stands in the way: a holds at most 0 ("obsolete")' in error
    assert "room" not in error


@pytest.mark.parametrize("annual", [False, True])
def test_a_cost_at_the_multipliers_is_near_that_of_a_fresh_solve(monkeypatch, annual):
    monkeypatch.setattr(tuning, "OVERRIDE_SOLVES", tuning.Repeats(0, 0, 0))
    monkeypatch.setattr(tuning, "OVERRIDE_LARGE_SOLVES", 0)
    parts = many_parts(300)
    overrides = frames(rows="part,min,max,order_quantity p1,12,12, p2,,1, p3,1,, p4,,,15")["rows"]
    options = {"objective": "annual", "holding_rate": 0.2, "order_cost": 20} if annual else {}

    def solved(rows):
        result = sparopt.solve({"parts": parts, "overrides": rows}, fill_rate=0.95, **options)
        return result, result.annual.total if annual else result.cost.total

    result, total = solved(overrides)
    fresh = [total - solved(overrides.drop(row))[1] for row in overrides.index]
    assert max(fresh) > 5e-4 * total
    assert result.overrides["cost"].tolist() == pytest.approx(fresh, rel=0.1, abs=2e-5 * total)


def test_evaluate_warns_of_each_row_that_the_plan_breaks():
    tables = pinned_store()
    best = sparopt.solve(tables, backorders=0.5)
    kept = sparopt.evaluate(tables, best.plan)
    assert not {"override-broken", "plan-under-on-hand"} & {warning.code for warning in kept.warnings}
    assert (kept.cost, kept.overrides["cost"].isna().tolist()) == (best.cost, [True, True])
    broken = best.plan.assign(quantity=best.plan["quantity"].replace(7, 8))
    for outcome in (sparopt.evaluate(tables, broken), sparopt.simulate(tables, broken, replications=2)):
        (warning,) = warnings_coded(outcome, "override-broken")
        assert (warning.fields["row"], warning.fields["reason"]) == (3, REASON)


def test_the_frontier_the_formulation_and_an_explanation_keep_to_a_pin():
    tables = pinned_store()
    # South buys six pumps, and east all of an order but one unit.
    assert sparopt.frontier(tables).points["total_cost"].iloc[0] == 100 * (6 + 5)
    assert held(sparopt.formulate(tables, backorders=0.5).solve())["pump", "north"] == 2
    assert "pump at north is pinned at 2" in sparopt.explain(tables, "pump", backorders=0.5).summary()


def test_a_command_that_does_not_use_the_table_says_so():
    assert warnings_coded(sparopt.protect(pinned_store(), service=0.9), "overrides-not-used")


def pinned_at_one_site(name, part, level, on_hand):
    tables = model_tables(name)
    site = tables["fleet"]["site"].iloc[0]
    pair = {"part": [part], "site": site}
    tables["stock"] = pd.DataFrame({**pair, "on_hand": on_hand})
    return tables | {"overrides": pd.DataFrame({**pair, "min": level, "max": level})}, site


def test_a_kit_keeps_to_a_pin():
    part = model_tables("ship-kit")["parts"]["part"][0]
    tables, site = pinned_at_one_site("ship-kit", part, 9, on_hand=12)
    assert held(sparopt.kit(tables, days=60, confidence=0.8))[part, site] == 9
    tables, _ = pinned_at_one_site("ship-kit", part, 0, on_hand=12)
    with pytest.raises(sparopt.UnreachableError, match="stands in the way"):
        sparopt.kit(tables, days=60, confidence=0.999)


def test_every_period_of_a_phased_plan_keeps_to_a_pin():
    part = model_tables("growing-fleet")["parts"]["part"][0]
    tables, site = pinned_at_one_site("growing-fleet", part, 3, on_hand=8)
    phased = sparopt.phase(tables, availability=0.5, method="marginal", gap=0.05)
    own = phased.plan[(phased.plan["part"] == part) & (phased.plan["site"] == site)]
    assert own["quantity"].tolist() == [3] * len(phased.periods)
    assert (phased.buys["quantity"] > 0).all()
    assert phased.periods["spend"].sum() == close(phased.buys["cost"].sum())
    tables["overrides"] = pd.DataFrame({"part": [part], "max": 0})
    with pytest.raises(sparopt.UnreachableError, match="stands in the way"):
        sparopt.phase(tables, backorders=0.01, method="marginal")


def test_a_back_test_keeps_to_a_pin():
    tables = model_tables("neves-flight-protection")
    part = tables["parts"]["part"][0]
    tables["overrides"] = pd.DataFrame({"part": [part], "min": 77, "max": 77})
    assert held(sparopt.backtest(tables, holdout=6, fill_rate=0.5).plan)[part, "main"] == 77


def test_a_batch_keeps_the_table_and_judges_it_on_one_day(tmp_path):
    parts = "part,price,lead_days,demand_per_year a,1,9,1"
    (tmp_path / "model").mkdir()
    model = write_texts(tmp_path / "model", parts=parts, overrides="part,min,until a,5,2130-01-31")
    done = sparopt.batch(model, sweep={"price": [2, 3]}, backorders=1, out=tmp_path / "runs", jobs=1)
    assert done.jobs["cost"].tolist() == [10, 15]

    days = [datetime.date(2130, 1, 30) + datetime.timedelta(later) for later in range(3)]
    before, last, after = (Packed.of(model, {}).judged_on(day, {}) for day in days)
    assert before.digest() == last.digest() != after.digest()
    assert held(sparopt.solve(after.unpack({}), backorders=1)) == {}


def test_a_pin_that_needs_a_change_is_charged_for_it_or_named():
    tables = {"parts": many_parts(3)}
    before = sparopt.solve(tables, backorders=9)  # It holds nothing.
    tables |= frames(overrides="part,min p0,2")
    result = sparopt.solve(tables, backorders=9, previous=before, change_cost=7, max_changes=1)
    assert result.overrides["cost"].tolist() == [2 * tables["parts"]["price"][0] + 7]
    assert rows_named(tables, backorders=9, previous=before, max_changes=0) == [2]
