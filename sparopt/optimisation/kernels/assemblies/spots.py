"""What the search knows of each member at each site, and the pipeline that follows from two bundles.

A *member* is the assembly, or one occurrence of a sub-part in it. Each comes after those that it holds.
"""

from typing import NamedTuple

import numpy as np

from sparopt.arrays import Array, Floats, Record, record
from sparopt.compiling import by_reference, kernel_inline, kernel_part
from sparopt.evaluation.splitting import passed_down
from sparopt.evaluation.state import new_memo
from sparopt.optimisation.kernels.assemblies.bundles import (
    COST,
    EXCESS,
    HARM,
    MEAN,
    OWN,
    TOP_EXCESS,
    TOP_MEAN,
    Grain,
)
from sparopt.optimisation.kernels.assemblies.spans import (
    WALK,
    Span,
)

# One member at one site.
SPOT = record(
    whole=(
        "node "
        "holder "  # The spot of the member that holds this one, at the same site. The assembly has its own.
        "column"  # Of its span in a bundle.
    ),
    real=(
        "fixed fixed_excess up_share up_split batch "  # Those of its node.
        "draw_share draw_split "  # What its holder's pipeline takes of its backorders.
        "share "  # Of its node's value. A sub-part's shares add up to 1 over all its copies.
        "delay_weight "  # Of its backorders in a bundle's DELAY.
        # These three are for the assembly alone. They are the most of the supplier's DELAY that reaches this
        # site, the least wait for each unit of DELAY, and the site's share of the tolerance.
        "delay_reach delay_wait leeway "
        # The rest only steer the search. They are about what a backorder costs, of which so much at the sites
        # below, what a unit in the pipeline costs, and the most that a backorder could cost.
        "worth worth_below excess_below credit excess_credit highest"
    ),
    flags=(
        "needed "  # Whether any value depends on its backorders.
        "holds opens "  # Whether it has sub-parts, and whether it is the first that its holder has.
        "alone passes"  # For the assembly: no sub-part is needed here; some is needed at the sites below.
    ),
)
LOW, HIGH, DELAYED, FILL = range(4)  # The walks of a desk.
_HARM_WEIGHT = 0.5  # The sub-parts' own columns count for the rest of their harm.


@by_reference
class Desk(NamedTuple):
    """One thread's working memory, and the figures that it reads."""

    spots: Array
    cells: Array  # For their weights and their limits.
    varies: bool
    walks: Array
    bundle: Floats  # The one that is being made.
    memo: Floats


class Visit(NamedTuple):
    """One assembly at one site, given a bundle of choices at its supplier."""

    first: int  # The spot of the first member,
    own: int  # and that of the assembly.
    sites: int  # The stride between members' spots.
    slack: float  # The most by which this site's DELAY is under what the supplier's ceilings would make it.
    grain: Grain


def new_desk(spots: Array, cells: Array, varies: bool, width: int) -> Desk:
    return Desk(spots, cells, varies, np.zeros(4, WALK), np.zeros(width), new_memo())


@kernel_inline
def write_span(bundle: Floats, column: int, span: Span) -> None:
    bundle[column + MEAN] = span.mean
    bundle[column + EXCESS] = span.excess
    bundle[column + TOP_MEAN] = -span.top_mean
    bundle[column + TOP_EXCESS] = -span.top_excess


@kernel_inline
def pipeline_of(varies: bool, spot: Record, supplier: Floats, bundle: Floats) -> Span:
    """A member's pipeline, given its supplier's bundle and a bundle of its own sub-parts."""
    mean = spot.fixed + bundle[OWN + MEAN]
    excess = spot.fixed_excess + bundle[OWN + EXCESS]
    top_mean = spot.fixed - bundle[OWN + TOP_MEAN]
    top_excess = spot.fixed_excess - bundle[OWN + TOP_EXCESS]
    if spot.up_share > 0.0:
        at = spot.column
        added, added_excess = passed_down(
            spot.up_share, spot.up_split, supplier[at + MEAN], supplier[at + EXCESS]
        )
        mean += added
        excess += added_excess
        added, added_excess = passed_down(
            spot.up_share, spot.up_split, -supplier[at + TOP_MEAN], -supplier[at + TOP_EXCESS]
        )
        top_mean += added
        top_excess += added_excess
    if not varies:
        return Span(mean, 0.0, top_mean, 0.0)
    return Span(mean, excess, top_mean, top_excess)


@kernel_part
def set_weights(
    desk: Desk, visit: Visit, mean: float, excess: float, grain: Grain, weights: Floats, width: int
) -> None:
    """Estimate what each column of a bundle adds to the value. A span's ceilings count against its floors."""
    for column in range(width):
        weights[column] = 0.0
    weights[COST] = 1.0
    weights[HARM] = _HARM_WEIGHT
    weights[OWN + MEAN] = mean * (1.0 + grain.mean_ceiling)
    weights[OWN + TOP_MEAN] = mean * grain.mean_ceiling
    weights[OWN + EXCESS] = excess + mean * grain.excess_ceiling
    weights[OWN + TOP_EXCESS] = mean * grain.excess_ceiling
    for at in range(visit.first, visit.own, visit.sites):
        spot = desk.spots[at]
        if spot.column < width:
            weights[spot.column + MEAN] = (1.0 - _HARM_WEIGHT + grain.sub_parts) * spot.worth_below
            weights[spot.column + TOP_MEAN] = grain.sub_parts * spot.worth_below
