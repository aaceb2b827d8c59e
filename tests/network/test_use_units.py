"""Rates and lives that count cycles, kilometres or days."""

import math

import pandas as pd
import pytest

import sparopt
from tests.support import close, frames

# With a year to buy or repair, a top site's pipeline is its yearly demand.
PARTS = (
    "part,price,lead_days,quantity,mtbf_hours,use_unit "
    "H,1,365,1,1000, C,1,365,2,500,cycles K,1,365,1,50000,km D,1,365,1,730,days"
)
FLEET = (
    "site,system,count,hours_per_year,cycles_per_year,km_per_year "
    "N,bus,10,2000,100,100000 S,bus,4,1000,250,25000"
)
YEARLY = {"H": (20, 4), "C": (4, 4), "K": (20, 2), "D": (5, 2)}


def buses(**changed):
    return frames(**{"parts": PARTS, "sites": "site N S", "fleet": FLEET} | changed)


def yearly(tables, **options):
    pipelines = sparopt.evaluate(tables, **options).stock.groupby("part")["pipeline"]
    return {part: close(tuple(each)) for part, each in pipelines}


def test_each_part_follows_its_own_unit_in_each_row():
    assert yearly(buses()) == YEARLY


def test_a_sites_own_rate_counts_that_unit_too():
    rates = "part,site,failures_per_million_hours K,S,100"
    assert yearly(buses(rates=rates))["K"] == (20, 10)


def test_cycles_and_kilometres_follow_the_programmes_hours_and_days_its_systems():
    tables = buses(programme="site,period,hours,count N,2030,10000,10 S,2030,8000,8")
    expected = {"H": (10, 8), "C": (2, 8), "K": (10, 4), "D": (5, 4)}
    found = sparopt.evaluate(tables, period=2030).stock.groupby("part")["pipeline"]
    for part, each in found:  # A programme's year is twelve months of 30 days.
        assert tuple(each) == pytest.approx(expected[part], rel=0.015)


def test_the_schedule_is_that_of_the_same_parts_in_hours():
    fleet = FLEET.partition(" S,")[0]
    programme = "site,period,hours N,1,1000 N,2,3000"
    in_hours = "part,price,lead_days,quantity,mtbf_hours C,1,365,2,10000 K,1,365,1,1000"
    counted = "part,price,lead_days,quantity,mtbf_hours,use_unit C,1,365,2,500,cycles K,1,365,1,50000,km"
    one, other = (
        sparopt.schedule(buses(parts=parts, sites="site N", fleet=fleet, programme=programme), risk=0.05)
        for parts in (in_hours, counted)
    )
    pd.testing.assert_frame_equal(one._view.table(), other._view.table())


@pytest.mark.parametrize("hours", ["", "20000"])
def test_a_history_updates_the_rate_in_that_unit(hours):
    """A Gamma prior of shape 4, with 20 failures expected in a year at N and 44 seen."""
    tables = buses(history=f"part,site,period,failures,hours K,N,2024,44,{hours}")
    tables["parts"]["rate_cv"] = [None, None, 0.5, None]
    row = sparopt.estimate(tables).rates.set_index("part").loc["K"]
    assert (row["unit"], row["rate"]) == ("per million km", close(20 * 48 / 24))
    assert yearly(tables)["K"] == (40, 4)


ASSEMBLY = (
    "part,price,repair_days,lead_days,parent,quantity,mtbf_hours,use_unit "
    "BOX,9,365,,,1,{}, BELT,1,,365,BOX,2,100000,km FAN,1,,365,BOX,1,4000,"
)


@pytest.mark.parametrize("mtbf", ["", "500"])
def test_a_sub_part_may_count_another_unit_than_its_assembly(mtbf):
    tables = buses(parts=ASSEMBLY.format(mtbf), sites="site,parent,transit_days HUB,, N,HUB,0 S,HUB,0")
    demand = sparopt.read(tables)._network
    names, own = list(demand.parts["part"]), demand.nodes.on_grid(demand.flow.used)
    assert own[names.index("BELT")].tolist() == close([22, 0, 0])
    assert own[names.index("FAN")].tolist() == close([6, 0, 0])
    assert own[names.index("BOX")].tolist() == close([0, 40, 8] if mtbf else [0, 25, 3])


def test_a_share_for_unlike_systems_that_repair_apart_draws_a_warning():
    warnings = sparopt.read(buses(parts=ASSEMBLY.format("500"))).warnings
    assert "mixed-units-by-site" in [getattr(each, "code", "") for each in warnings]


def test_a_kit_covers_the_use_of_its_days():
    """The chance of no failure in 3.65 days is exp(-a hundredth of a year's)."""
    nothing = pd.DataFrame({"part": ["K"], "site": ["S"], "quantity": [0]})
    kit = sparopt.kit(buses(), days=3.65, site="S", stock=nothing)
    assert kit.confidence == close(math.exp(-0.12))


def test_a_life_limit_in_kilometres_is_acted_out():
    """Nothing fails, and each of 10 units comes off twice a year and is away for a tenth of one."""
    parts = "part,price,lead_days,quantity,mtbf_hours,life_hours,use_unit K,1,36.5,1,1e15,50000,km"
    model = sparopt.read(frames(parts=parts), systems=10, hours_per_year=2000, km_per_year=100_000)
    assert sparopt.evaluate(model).backorders == close(2)
    nothing = pd.DataFrame({"part": ["K"], "quantity": [0]})
    assert sparopt.simulate(model, nothing, years=200).backorders == pytest.approx(2, rel=0.2)


def test_a_missing_figure_is_asked_for():
    with pytest.raises(sparopt.InputError) as caught:
        sparopt.read(frames(parts=PARTS), systems=3, hours_per_year=1000, cycles_per_year=5)
    (problem,) = caught.value.problems
    assert (problem.code, problem.answers[0].flags) == ("yearly-use-missing", ("--km-per-year", "N"))
    with pytest.raises(sparopt.InputError, match="row 3, km_per_year: blank, but the use of K"):
        sparopt.read(buses(fleet=FLEET.removesuffix("25000")))


def test_an_idle_figure_draws_a_warning():
    tables = frames(parts="part,price,lead_days,quantity,mtbf_hours H,1,365,1,1000")
    (warning,) = sparopt.read(tables, systems=3, hours_per_year=1000, km_per_year=5).warnings
    assert warning.startswith("--km-per-year is not used")
    (warning,) = sparopt.read(buses(), cycles_per_year=5).warnings
    assert "there is a fleet table" in warning


def test_growth_in_hours_is_refused_for_another_unit():
    with pytest.raises(sparopt.InputError, match="km cannot be combined with Duane"):
        sparopt.read(buses(failure_times="part,hours K,10 K,500"))
