"""Meters count the requests of some sources apart, for a target on a group of parts."""

from sparopt.arrays import Floats
from sparopt.compiling import kernel_inline, kernel_part
from sparopt.simulation.agenda import NONE
from sparopt.simulation.steps.common import tally_time
from sparopt.simulation.world import World


@kernel_inline
def count(world: World, source: int, tally: Floats, column: int, amount: float) -> None:
    """Add to the tally of a source's group, and to that of its meter."""
    origin = world.sources[source]
    tally[origin.group, column] += amount
    if origin.meter != NONE:
        tally[len(world.groups) + origin.meter, column] += amount


@kernel_inline
def meter_waiting(
    world: World, source: int, tally: Floats, now: float, backorders: int, effective: int
) -> None:
    """Change how many of a source's requests are waiting, and how many of those ground a system."""
    number = world.sources[source].meter
    if number != NONE:
        meter = world.meters[number]
        tally_time(meter, tally[len(world.groups) + number], now)
        meter.backorders += backorders
        meter.effective += effective


@kernel_part
def tally_all_times(world: World, tally: Floats, now: float) -> None:
    for row in range(len(world.groups)):
        tally_time(world.groups[row], tally[row], now)
    for number in range(len(world.meters)):
        tally_time(world.meters[number], tally[len(world.groups) + number], now)
