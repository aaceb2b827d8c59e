"""What a law is: the rule from a pipeline and a stock to backorders, and the facts that bounds rely on."""

from collections.abc import Callable
from typing import NamedTuple

from sparopt.arrays import Array, Bools, Floats, Record
from sparopt.network.model import Network

# respond(node, cell, wants_fill, memo, stepped) reads the cell's stock and pipeline (`mean`, `excess`, and
# `horizon_mean`, `horizon_excess` and `short` for stock that must last), and writes its figures:
#   waiting, waiting_excess         what the sites below wait for: the mean, and the variance less the mean
#   backorders, backorders_excess   what is felt where the part is used
#   unfilled, tail                  the share of units not met at once; P(pipeline >= stock)
#   emergencies                     units bought in emergency
# `stepped` promises that the last call with this `memo` was for the same pipeline and one unit less, so a
# law may go on from what it left there. Every figure is 0 or more.
Respond = Callable[[Record, Record, bool, Floats, bool], None]


class Facts(NamedTuple):
    """Each is checked by the contract test. A law that leaves one out only gets a weaker bound."""

    # `waiting` and `backorders` fall with stock, and rise with the mean and with excess ÷ mean.
    # `unfilled` is at least P(pipeline >= stock).
    ordered: bool = False
    # Both are convex in the stock, and never under those of a Poisson with the same mean.
    convex: bool = False
    # Both are the negative binomial's E(X - stock)+ itself.
    # `unfilled` rises with the number of the pipeline's batches, and with their size.
    stop_loss: bool = False
    # What a tree's stock lacks of its pipelines, or of its demand over the horizon, is felt at some site.
    conserving: bool = False
    # The figures depend on the whole tree's stock, through `Law.take_total`.
    by_total: bool = False


class Law(NamedTuple):
    name: str
    applies: Callable[[Network, str], Bools]  # To which parts, under the evaluator of this name.
    respond: Respond
    facts: Facts = Facts()
    # Sets the chosen nodes: its own `fields`, and `most_felt` if backorders can pass the pipeline's mean.
    prepare: Callable[[Network, Array, Bools], None] | None = None
    fields: str = ""
    # The stock up to which the figures are straight lines, which a search then skips.
    straight_to: Callable[[Record, Record], int] | None = None
    take_total: Callable[[Record, Record, int], None] | None = None  # Given a top site and its tree's stock.
    effort: float = 1.0  # Against the plain law's, in a long pipeline.
    top_only: bool = False  # Whether it leaves the sites below a top site to another law.
    evaluator: str = ""  # One that it adds, which takes every pipeline as Poisson.
    caution: str = ""  # A warning wherever it applies.
    # Cells of the parts table that turn it on, for the contract test.
    example: tuple[tuple[str, float], ...] = ()
