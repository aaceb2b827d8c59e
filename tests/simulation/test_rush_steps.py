"""Rush supply and windows on a few removals at known times, whose waits can be worked out by hand."""

from dataclasses import replace

import numpy as np

import sparopt
from sparopt.model import network_of
from sparopt.network.rush import Rush
from sparopt.simulation.process import TRACE
from sparopt.simulation.randomness import CONSTANT
from sparopt.simulation.replications import Runner
from sparopt.simulation.steps.common import Rules
from sparopt.simulation.world import BACKORDER_DAYS, FIRST_WINDOW, REVISION, build_world
from tests.support import close, frames

YEAR = 365.0
NO = np.nan
TREE = {
    "parts": "part,price,lead_days a,1,30",
    "sites": "site,parent,transit_days depot,, base,depot,10",
    "demand": "part,site,demand_per_year a,base,9",
}
FREIGHT = 7.0


def world_of(texts, stock, rush_days=None, window_days=()):
    """`stock` and `rush_days` are by node: by part, sub-parts first, and then by site from the top."""
    network = network_of(sparopt.read(frames(**texts)))
    if rush_days is not None:
        network = replace(network, rush=Rush(np.array(rush_days), np.full(len(stock), FREIGHT)))
    hours = [24.0 * days for days in window_days]
    return build_world(network, np.array(stock), np.zeros(0), None, hours)


def run(world, removal_days, period_days=YEAR):
    trace = np.zeros(len(removal_days), TRACE)
    trace["size"] = 1
    trace["time"] = removal_days
    return Runner(world)(world, Rules(0.0, YEAR, CONSTANT, 0.0, False, 0, period_days), np.zeros(0), trace)


def waited(runs):
    return runs.tally[..., BACKORDER_DAYS].sum()


def test_a_rushed_unit_is_for_the_removal_that_called_for_it():
    # The first removal takes the stock, and its unit comes slowly, on day 10. The second waits for its own
    # rushed unit until day 11, so the slow one is on the shelf for the third.
    runs = run(world_of(TREE, [5, 1], [NO, 2.0]), [0, 9, 10.5])
    assert waited(runs) == close(2)
    assert runs.rush[0] == close([1, 0, FREIGHT])


def test_a_shipment_is_rushed_if_a_removal_waits_when_it_leaves():
    # The depot has nothing, so the orders leave on days 30 and 35. Only the first finds a removal waiting
    # with no rushed unit on its way, though that removal did not place it.
    runs = run(world_of(TREE, [0, 1], [NO, 8.0]), [0, 5])
    assert waited(runs) == close(38 - 5)
    assert runs.rush[0] == close([1, 0, FREIGHT])


def test_an_emergency_purchase_serves_a_lower_site_and_is_not_ordered_again():
    # The second and third orders find the depot out, and each waits 4 days and then the transit.
    runs = run(world_of(TREE, [1, 0], [4.0, NO]), [0, 1, 2])
    assert waited(runs) == close(10 + 14 + 14)
    assert runs.rush[0] == close([0, 2, 2 * FREIGHT])
    assert runs.orders[0] == 1


def test_a_raised_level_that_finds_the_depot_out_is_bought_in_an_emergency():
    revision = np.zeros(1, REVISION)
    revision["node"] = revision["change"] = revision["lot"] = 1
    runs = run(world_of(TREE, [0, 0], [4.0, NO])._replace(revisions=revision), [12])
    assert waited(runs) == close(4 + 10 - 12)
    assert runs.orders[0] == 0


def test_a_sub_part_that_a_repair_waits_for_is_rushed():
    texts = TREE | {
        "parts": "part,price,lead_days,repair_days a,9,,3 b,1,30,",
        "repair": "part,site,fraction a,base,1",
        "structure": "parent,part,share a,b,1",
    }
    runs = run(world_of(texts, [5, 0, 0, 0], [NO, 2.0, NO, NO]), [0])
    assert waited(runs) == close(2 + 3)
    assert runs.rush[0] == close([1, 0, FREIGHT])


def test_a_wait_that_ends_as_the_window_does_is_in_time():
    runs = run(world_of(TREE, [5, 0], window_days=[9.99, 10]), [0.1, 200.3])
    assert runs.tally[0, 0, FIRST_WINDOW:].tolist() == [0, 2]


def test_a_request_counts_in_its_own_period_though_it_is_met_after_the_end():
    # Each waits 10 days, but the last, which finds the depot out.
    world = world_of(TREE, [1, 0], window_days=[12])
    runs = run(world, [YEAR / 2 - 1, YEAR - 2, YEAR - 1], YEAR / 2)
    assert runs.periods[0, :, 0, FIRST_WINDOW].tolist() == [1, 1]
    assert waited(runs) == close(10 + 2 + 1)
