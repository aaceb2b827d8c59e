"""Reading a previous plan, listing the changes from it, and what is said about them."""

import json

import pytest

import sparopt
from sparopt.cli import main
from tests.support import close, frames, held, write_texts

PARTS = "part,price,demand_per_year,lead_days seal,20,60,30 belt,90,12,60 pump,900,3,90"
REPLACED = "part,price,demand_per_year,lead_days,replaced_by"
SITES = {
    "parts": "part,price,lead_days 007,20,30 Belt,90,60 AB-12,900,90",
    "sites": "site,parent,transit_days hub,, east,hub,3 west,hub,3",
    "demand": "part,site,demand_per_year 007,east,60 Belt,east,12 AB-12,east,3 007,west,20",
}


def plan(rows, columns="part,site,quantity"):
    return frames(plan=f"{columns} {rows}")["plan"]


def warned(result, code):
    return [warning.fields for warning in result.warnings if warning.code == code]


def test_the_changes_are_the_differences_with_the_largest_value_first():
    old = plan("seal,main,9 belt,main,2 pump,main,1 cog,main,4")
    new = plan("seal,main,4 belt,main,4 pump,main,1")
    result = sparopt.evaluate(frames(parts=PARTS), new, previous=old)
    listed = [(row["part"], row["old"], row["new"], row["value"]) for row in result.to_dict()["changes"]]
    assert listed == [("belt", 2, 4, 180), ("seal", 9, 4, 100), ("cog", 4, 0, None)]
    assert "1 up, by stock worth 180; 1 down, by stock worth 100" in result.summary()


def test_a_part_that_is_gone_is_valued_at_its_stored_price_and_is_not_charged():
    before = sparopt.solve(frames(parts=f"{PARTS} cog,50,12,60"), fill_rate=0.9)
    result = sparopt.solve(
        frames(parts=PARTS), fill_rate=0.8, previous=before, change_cost=1e6, max_changes=0
    )
    units = held(before)["cog", "main"]
    assert result.changes[["part", "value", "cause"]].to_numpy().tolist() == [
        ["cog", 50 * units, "part gone"]
    ]
    assert result.change_cost == 0


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"change_cost": 0}, "--previous"),
        ({"max_changes": 3}, "--previous"),
        ({"changed_only": True}, "--previous"),
        ({"previous": plan("seal,main,1"), "change_cost": -1}, "--change-cost"),
        ({"previous": plan("seal,main,1"), "change_cost": "lots"}, "--change-cost"),
        ({"previous": plan("seal,main,1"), "max_changes": 1.5}, "--max-changes"),
        ({"previous": plan("seal,main,1"), "change_cost": 5, "budget": 900}, "--max-changes"),
        ({"previous": "no-such-plan.csv"}, "no-such-plan.csv"),
    ],
)
def test_bad_options_are_refused_by_name(options, named):
    with pytest.raises(sparopt.InputError, match=named):
        sparopt.solve(frames(parts=PARTS), fill_rate=0.5, **options)


def test_the_bound_counts_the_changes_and_the_words_say_so(tmp_path):
    old = plan("seal,main,2 belt,main,1 pump,main,1")
    asked = {"backorders": 0.5, "previous": old, "change_cost": 7, "max_changes": 2, "gap": 0}
    result = sparopt.solve(frames(parts=PARTS), **asked)
    assert result.change_cost == 7 * len(result.changes) == 14
    assert result.bound == close(result.cost.total + 14)
    assert result.cost.total == sparopt.evaluate(frames(parts=PARTS), result.plan).cost.total
    claim = "plan with at most 2 changes that meets the targets"
    assert f"No {claim} costs less, counting 7 for each change." in result.summary()
    result.write_report(tmp_path / "plan.html")
    page = (tmp_path / "plan.html").read_text(encoding="utf-8")
    assert f"no {claim} is cheaper, counting 7 for each change." in page and "What changes" in page


def test_the_cost_of_a_year_leaves_out_the_changes():
    rates = {"holding_rate": 0.2, "order_cost": 60}
    asked = {"objective": "annual", "fill_rate": 0.9, "previous": plan("seal,main,1"), "change_cost": 1000}
    result = sparopt.solve(frames(parts=PARTS), **asked, **rates)
    yearly = sparopt.evaluate(frames(parts=PARTS), result.plan, **rates).annual.total
    assert result.change_cost >= 1000
    assert result.summary().startswith(f"This plan costs {yearly:,.0f} a year")
    assert result.bound == pytest.approx(yearly + result.change_cost, rel=1e-3)


def test_a_plan_without_lots_has_the_models_and_one_with_them_has_its_own():
    tables = frames(
        parts="part,price,demand_per_year,lead_days,order_quantity,order_multiple seal,20,60,30,4,4"
    )
    new = plan("seal,main,9")
    assert not len(sparopt.evaluate(tables, new, previous=new).changes)
    old = plan("seal,main,9,3", "part,site,quantity,order_quantity")
    changes = sparopt.evaluate(tables, new, previous=old).changes
    assert changes[["old_order_quantity", "new_order_quantity", "value"]].to_numpy().tolist() == [[3, 4, 0]]


def test_stock_where_the_part_is_no_longer_used_can_be_kept():
    old = plan("007,east,12 007,west,6 Belt,east,6 AB-12,east,3 Belt,west,2")
    kept = sparopt.solve(frames(**SITES), fill_rate=0.5, previous=old, max_changes=0)
    assert held(kept)["Belt", "west"] == 2 and not len(kept.changes)


@pytest.mark.parametrize(
    "run",
    [
        lambda tables, old: sparopt.solve(tables, fill_rate=0.9, previous=old),
        lambda tables, old: sparopt.solve(tables, fill_rate=0.9, start=old),
        lambda tables, old: sparopt.evaluate(tables, old),
        lambda tables, old: sparopt.explain(tables, "Belt", old),
        lambda tables, old: sparopt.simulate(tables, old, replications=2, years=1),
    ],
    ids=["previous", "start", "evaluate", "explain", "simulate"],
)
def test_parts_and_sites_that_have_come_or_gone_are_named(run):
    result = run(frames(**SITES), plan("007,east,9 cog,east,2 007,north,1 AB-12,east,1"))
    gone = [(fields["kind"], fields["names"]) for fields in warned(result, "plan-names-gone")]
    assert gone == [("part", ["cog"]), ("site", ["north"])]
    assert [fields["parts"] for fields in warned(result, "plan-lacks-rows")] == [["Belt"]]


def test_a_result_as_the_start_names_what_has_come_or_gone():
    before = sparopt.solve(frames(**SITES), fill_rate=0.95)
    assert not sparopt.solve(frames(**SITES), fill_rate=0.9, start=before).warnings
    later = {name: text.replace("Belt", "cog").replace("west", "north") for name, text in SITES.items()}
    result = sparopt.solve(frames(**later), fill_rate=0.9, start=before)
    gone = [(fields["kind"], fields["names"]) for fields in warned(result, "plan-names-gone")]
    assert gone == [("part", ["Belt"]), ("site", ["west"])]
    assert any("has no row for the site north, the part cog," in warning for warning in result.warnings)


def test_a_result_for_another_model_is_still_a_start():
    other = sparopt.solve(frames(parts=PARTS), fill_rate=0.9)
    assert warned(sparopt.solve(frames(**SITES), fill_rate=0.9, start=other), "plan-names-gone")


def test_a_workbook_shows_which_site_is_new(tmp_path):
    fewer = {
        name: text.replace(" west,hub,3", "").replace(" 007,west,20", "") for name, text in SITES.items()
    }
    sparopt.solve(frames(**fewer), fill_rate=0.95).write(tmp_path / "old.xlsx")
    judged = sparopt.evaluate(frames(**SITES), tmp_path / "old.xlsx")
    assert [fields["sites"] for fields in warned(judged, "plan-lacks-rows")] == [["west"]]
    changes = sparopt.solve(frames(**SITES), fill_rate=0.95, previous=tmp_path / "old.xlsx").changes
    assert changes.loc[changes["site"] == "west", "cause"].tolist() == ["new part"]


def test_names_that_lost_their_zeros_or_their_case_are_matched():
    result = sparopt.evaluate(frames(**SITES), plan("7,east,9 BELT,East,2"))
    assert held(result) == {("007", "east"): 9, ("Belt", "east"): 2}
    assert len(warned(result, "plan-names-respelt")) == 2


@pytest.mark.parametrize(
    ("rows", "code"),
    [
        ("cog,east,1 fan,east,1", "plan-for-another-model"),
        ("007,main,1 Belt,main,1", "plan-for-another-model"),
        ("007,east,1 Belt,east,1 AB12,east,1", "unknown-name"),
    ],
)
def test_a_plan_that_does_not_fit_is_refused(rows, code):
    for option in ("previous", "start"):
        with pytest.raises(sparopt.InputError) as caught:
            sparopt.solve(frames(**SITES), fill_rate=0.9, **{option: plan(rows)})
        assert caught.value.code == code


def test_one_row_in_common_is_next_to_nothing():
    parts = "part,price,demand_per_year,lead_days " + " ".join(f"p{n},1,1,1" for n in range(10))
    with pytest.raises(sparopt.InputError, match="1 of its 10 rows"):
        sparopt.evaluate(frames(parts=parts), plan("p0,main,1 " + " ".join(f"q{n},main,1" for n in range(9))))


def test_a_replaced_part_is_gone_as_its_successor_needs_levels_of_its_own():
    tables = frames(
        parts="part,price,demand_per_year,lead_days,replaced_by old,9,6,30,new new,9,0,30, b,1,1,1,"
    )
    changes = sparopt.evaluate(
        tables, plan("new,main,3 b,main,1"), previous=plan("old,main,3 b,main,1")
    ).changes
    assert dict(zip(changes["part"], changes["cause"], strict=True)) == {
        "new": "new part",
        "old": "part gone",
    }


@pytest.mark.parametrize(
    ("tables", "own"),
    [
        ({"parts": f"{REPLACED},current_min,current_max old,90,3,60,new,3,3 new,100,12,60,,2,2"}, 2),
        ({"parts": f"{REPLACED},current_min,current_max old,90,3,60,new,5,5 new,100,12,60,,,"}, 0),
        (
            {
                "parts": f"{REPLACED} old,90,3,60,new new,100,12,60,",
                "stock": "part,current_min,current_max old,3,3 new,2,2",
            },
            2,
        ),
        ({"parts": f"{REPLACED},site,current_max old,90,3,60,new,N,3 new,100,12,60,,N,2 b,1,0,1,,S,0"}, 2),
    ],
    ids=["parts", "only the old number", "stock", "plants"],
)
def test_todays_levels_of_a_replaced_part_do_not_stand_for_its_successors(tables, own):
    asked = {"fill_rate": 0.85, "previous": "current", "change_cost": 500, "changed_only": True}
    result = sparopt.solve(frames(**tables), **asked)
    assert result.changes[["part", "old", "new"]].to_numpy().tolist() == [["new", own, 5]]
    assert result.erp_upload[["part", "maximum"]].to_numpy().tolist() == [["new", 5]]
    assert [fields["names"] for fields in warned(result, "plan-names-gone")] == [["old"]]
    assert sum(held(sparopt.evaluate(frames(**tables), "current")).values()) == 5


def test_explain_holds_back_changes_as_solve_does():
    old = plan("seal,main,30 belt,main,9 pump,main,4")
    found = sparopt.explain(frames(parts=PARTS), "seal", fill_rate=0.9, previous=old, max_changes=0)
    assert found.pipeline["quantity"].tolist() == [30]


def test_the_command_never_writes_over_the_previous_plan(tmp_path, capsys):
    model = tmp_path / "model"
    model.mkdir()
    write_texts(model, parts=PARTS)
    old = write_texts(tmp_path, old="part,quantity seal,30 belt,9 pump,4") / "old.csv"
    command = ["solve", str(model), "--fill-rate", "90%", "--previous", str(old), "--max-changes", "1"]
    assert main([*command, "--json"]) == 0
    assert [row["part"] for row in json.loads(capsys.readouterr().out)["changes"]] == ["pump"]
    assert main([*command, "--out", str(old)]) == 2
