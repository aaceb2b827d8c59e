"""The network that a question is answered on."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from sparopt.demand.current import current_network
from sparopt.errors import Weight, by_weight, flag, noted, some
from sparopt.inputs.last_buys import following_last_buys, has_planned_last_buys, unused_for_others
from sparopt.inputs.question import Demand, Question
from sparopt.inputs.unused import PRACTICES, Topic, compared_levels, idle_rates, unused_columns
from sparopt.inputs.values import conflict
from sparopt.model import Model, files_of, network_of
from sparopt.network.model import Network
from sparopt.network.widening import at_every_site
from sparopt.problem.targets import wanted_values
from sparopt.results.plan import Background, Owned
from sparopt.tables.values.windows import windows_among


def at_current_rates(network: Network, demand: Demand, may_be_idle: bool = False) -> Network:
    """The network with the rates that its history, and the period that is asked for, give."""
    return current_network(network, demand.history, demand.period, may_be_idle, trend=demand.trend)


def planning_network(
    model: Model,
    question: Question,
    used: Collection[Topic] = (),
    *,
    may_be_idle: bool = False,
    compares: bool = False,
) -> Network:
    """The network that the optimiser and the evaluators work on, with warnings about what they leave out.

    `used` has the topics that the command uses, beyond those that the question shows. A command `compares`
    if its result is set against today's levels. One that `may_be_idle` accepts a model with no demand.
    """
    # Planned work is demand for a part that must last, which may have no other.
    may_be_idle = may_be_idle or has_planned_last_buys(network_of(model))
    network = at_current_rates(network_of(model), question.demand, may_be_idle)
    network = following_last_buys(network, network_of(model), question.demand)
    evaluator = question.search.evaluator
    refuse_evaluator(network, question, "targets" in used)
    topics: set[Topic] = {"limits", "last_buy", *PRACTICES, *used}
    topics.add("bop" if evaluator == "bop" else "annual")
    if question.costs.reallocate:
        topics.add("moving")
    if question.demand.transient:
        topics.add("timetable")
    warnings = []
    if compares and "levels" not in topics:
        warnings += compared_levels(network)
        topics.add("levels")
    warnings += unused_columns(network, *topics)
    if "annual" in topics and not len(network.options):
        warnings += idle_rates(network)
    network = as_evaluated(network, evaluator)
    return replace(network, warnings=by_weight(unused_for_others([*network.warnings, *warnings], network)))


def refuse_evaluator(network: Network, question: Question, has_targets: bool = True) -> None:
    """Raise InputError for rush supply or a window under an evaluator that lacks them.

    The windows in the settings count only for a command that `has_targets`.
    """
    evaluator = question.search.evaluator
    if evaluator not in ("bop", "exact"):
        return
    refused = {"rush": network.rushes}
    if evaluator == "bop":
        refused["within"] = has_targets and any(windows_among(wanted_values(network, question.targets.given)))
        refused["within_hours"] = bool((network.tables["targets"]["within_hours"] > 0).any())
    for name, is_used in refused.items():
        if is_used:
            subject = "within_hours in the targets table" if name == "within_hours" else flag(name)
            text = f"{subject} cannot be combined with --evaluator {evaluator}; use vari-metric"
            raise conflict(text, name, "evaluator")


def as_evaluated(network: Network, evaluator: str) -> Network:
    """The network as this evaluator sees it.

    Bluvband's formulas know no order quantities, and pool a provisioned part's stock at every site.
    """
    if evaluator != "bop":
        return network
    network = at_every_site(network, network.supply.provisioned)
    in_lots = network.nodes.any_by_part(network.lots > 1)
    if not in_lots.any():
        return network
    names = network.parts["part"][in_lots].tolist()
    text = f"--evaluator bop ignores the order quantities of {some(names)}"
    warning = noted("bop-ignores-lots", text, Weight.CHANGES_ANSWER, parts=names)
    return replace(network.with_lots(np.ones_like(network.lots)), warnings=(warning, *network.warnings))


def with_stock_as_asked(model: Model, network: Network, question: Question) -> tuple[Network, Background]:
    """The network to plan on, and the background of its plans. From scratch, what is owned is set aside."""
    if not question.costs.from_scratch:
        return network, Background(files_of(model))
    owned = Owned(network.on_hand, question.costs.reallocate)
    return network.unowned(), Background(files_of(model), set_aside=owned)
