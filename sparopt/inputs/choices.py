"""The options that a plan chooses: reading them from it, and showing them."""

import numpy as np
import pandas as pd

from sparopt.errors import Findings, Note, some
from sparopt.network.choices import with_choices
from sparopt.network.model import Network
from sparopt.network.options import UNCHOSEN, echelon_named, shown
from sparopt.tables.references import among, matched, positions
from sparopt.tables.table import Table


def unused_options(network: Network) -> list[str]:
    """For a network in which no choice has been made."""
    if not len(options := network.options):
        return []
    words = "the options table is not used here; solve --objective annual chooses among them"
    if len(options.decided):
        words += (
            f". Only {some(network.parts['part'][options.decided])}, with no repair time elsewhere, "
            "take the option of their highest echelon"
        )
    return [Note(words)]


def as_planned(network: Network, plan: Table, findings: Findings) -> Network:
    """The network under the plan's `repair_at`, which any one of a part's rows may give."""
    options, names, rows = network.options, network.parts["part"], np.flatnonzero(plan.given("repair_at"))
    if not len(rows):
        return network
    if not len(options):
        findings.warnings.append(Note("the plan's repair_at is not used, as the model has no options table"))
        return network
    listed = matched(plan["part"], names, network.parts.numeric_names | plan.numeric_names)
    chosen, said, parts = options.chosen.copy(), dict[int, int](), positions(names, listed)
    for n in rows[parts[rows] >= 0].tolist():
        part, text = parts[n], plan["repair_at"][n]
        own = options.echelon[options.start[part] : options.start[part + 1]].tolist()
        if (echelon := echelon_named(text)) not in own:
            has = f"has {some([shown(each) for each in own])}" if own else "has none"
            findings.errors.append(
                f'{plan.at(n, "repair_at")}: "{text}" is not an option of "{names[part]}", which {has}'
            )
        elif said.setdefault(part, n) != n and chosen[part] != own.index(echelon):
            findings.errors.append(
                f'{plan.at(n, "repair_at")}: "{text}" contradicts row {plan.rows[said[part]]}; '
                "a part has one option for all sites"
            )
        else:
            chosen[part] = own.index(echelon)
    findings.raise_errors()
    network = with_choices(network, chosen)
    silent = (
        (options.counts > 0) & ~among(names, listed[rows]) & network.nodes.any_by_part(network.flow.demand)
    )
    for these, instead in (
        (silent & (chosen == UNCHOSEN), "as the parts and repair tables say"),
        (silent & (chosen != UNCHOSEN), "at the highest echelon among their options"),
    ):
        if these.any():
            findings.warnings.append(
                Note(f"the plan has no repair_at for {some(names[these])}, which are resupplied {instead}")
            )
    return network


def choices_table(network: Network) -> pd.DataFrame:
    options = network.options
    columns = {"part": network.parts["part"][options.decided], "repair_at": options.labels[options.decided]}
    return pd.DataFrame(columns).iloc[np.argsort(network.parts.rows[options.decided])].reset_index(drop=True)
