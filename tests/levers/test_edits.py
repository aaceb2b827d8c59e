"""Each lever stands for one edit of the tables, and its what-if makes that same edit."""

import numpy as np
import pytest

import sparopt
from sparopt.evaluation.evaluator import Evaluator
from sparopt.inputs.networks import planning_network
from sparopt.inputs.question import Question
from sparopt.problem.allowances import worth_of_allowances
from sparopt.problem.targets import read_goal
from sparopt.studies.levers.cuts import Cutter, Input
from tests.random_practices import mixed, practice_tables
from tests.support import MODELS, frames


def network_of(tables):
    return planning_network(sparopt.read(tables), Question())


def pump(**columns):
    """A pump that holds a seal and a shaft, at a base under a depot."""
    tables = frames(
        parts="""part,price,mtbf_hours,repair_days,lead_days
            pump,900,500,30, seal,40,2000,,60 shaft,200,1000,20,""",
        structure="parent,part,quantity truck,pump,1 pump,seal,1 pump,shaft,1",
        sites="site,parent,transit_days depot,, base,depot,10",
        fleet="site,system,count,hours_per_year base,truck,5,1000",
    )
    return tables | {"parts": tables["parts"].assign(**columns)}


def halved(tables, part, which):
    """The network with one input of a part cut by half, and the rows of that what-if."""
    network = network_of(tables)
    cutter = Cutter(network, 0.5, "vari-metric")
    number = network.parts["part"].tolist().index(part)
    (lever,) = [lever for lever in cutter.levers() if lever == (which, number)]
    return cutter.cut([lever]), cutter.changes(lever)


def demands(network):
    return dict(zip(network.parts["part"], network.nodes.sum_by_part(network.flow.used), strict=True))


@pytest.mark.parametrize(
    ("mtbf_hours", "part", "expected"),
    [
        # The fleet runs 5,000 hours a year, so an MTBF of 500 hours is 10 removals.
        ([500, 2000, 1000], "shaft", {"pump": 7.5, "seal": 2.5, "shaft": 2.5}),
        ([250, 2000, 1000], "pump", {"pump": 10, "seal": 2.5, "shaft": 5}),
        ([None, 2000, 1000], "shaft", {"pump": 5, "seal": 2.5, "shaft": 2.5}),
        ([None, 2000, 1000], "pump", {"pump": 3.75, "seal": 1.25, "shaft": 2.5}),
    ],
)
def test_a_failure_rate_reaches_the_assemblies(mtbf_hours, part, expected):
    tables = pump(mtbf_hours=mtbf_hours)
    cut, changes = halved(tables, part, Input.FAILURE_RATE)
    assert demands(cut) == pytest.approx(expected)
    assert demands(network_of(sparopt.what_if(tables, changes).tables)) == pytest.approx(expected)


def test_only_the_inputs_in_use_are_levers():
    found = sparopt.levers(pump(lead_days=[99, 60, None], rate_cv=[0.5, None, 0]), backorders=9)
    listed = {(row.part or row.site, row.input) for row in found.table.itertuples()}
    rates = {(part, "failure_rate") for part in ("pump", "seal", "shaft")}
    times = {
        ("pump", "repair_days"),
        ("shaft", "repair_days"),
        ("seal", "lead_days"),
        ("base", "transit_days"),
    }
    assert listed == rates | times | {("pump", "rate_cv")}


def test_the_time_at_the_bench_falls_only_if_it_must():
    shops = frames(shops="shop,site,repairers bay,depot,3")
    for bench_days, expected in ((10, 10), (20, 15)):
        tables = pump(shop=["bay", None, None], bench_days=[bench_days, None, None]) | shops
        cut, changes = halved(tables, "pump", Input.REPAIR_DAYS)
        assert cut.shops.bench_days.tolist() == [expected]
        assert sparopt.what_if(tables, changes).tables["parts"]["bench_days"].max() == expected


SEEDED = [
    pytest.param(practice_tables(seed, mixed(seed), seed % 2 == 1), id=str(seed)) for seed in (1, 5, 10)
]


@pytest.mark.parametrize("source", [*SEEDED, MODELS / "neves-flight-protection", MODELS / "repair-levels"])
def test_a_levers_what_if_gives_the_same_network(source):
    model = sparopt.read(source)
    network = planning_network(model, Question())
    cutter = Cutter(network, 0.3, "vari-metric")
    stock = network.lots + np.arange(len(network.nodes)) % 2
    for lever in cutter.levers()[::2]:
        edited = planning_network(sparopt.what_if(model, cutter.changes(lever)), Question())
        expected = Evaluator(edited, "vari-metric").totals(edited.taken_from(network, stock))
        assert Evaluator(cutter.cut([lever]), "vari-metric").totals(stock) == pytest.approx(expected)


def test_each_part_is_credited_with_how_far_it_moves_the_limits():
    tables = frames(
        parts="part,price,mtbf_hours,repair_days,mttr_hours,group a,9,500,30,4,x b,5,800,20,,y",
        structure="parent,part,quantity truck,a,1 truck,b,2 van,b,1",
        sites="site north south",
        fleet="site,system,count,hours_per_year,mttr_hours north,truck,5,1000,2 south,van,3,2000,7",
        targets="measure,value,group,site fill_rate,0.8,x, availability,0.7,,south wait_hours,90,,north",
    )
    targets = {
        "availability": 0.8,
        "site_availability": 0.6,
        "fill_rate": 0.7,
        "wait_hours": 50,
        "backorders": 2,
    }

    def worth(tables):
        network = network_of(tables)
        goal = read_goal(network, targets)
        multipliers = 1.0 + np.arange(len(goal.targets))
        return multipliers @ goal.limits, worth_of_allowances(network, goal, multipliers)

    whole, by_part = worth(tables)
    for part, mtbf_hours in enumerate(([1000, 800], [500, 1600])):
        better, _ = worth(tables | {"parts": tables["parts"].assign(mtbf_hours=mtbf_hours)})
        assert whole - better == pytest.approx(by_part[part] / 2)
