"""The repair options that a given plan chooses."""

import numpy as np

from sparopt.arrays import Ints
from sparopt.errors import Findings, Weight, noted, some
from sparopt.network.choices import with_choices
from sparopt.network.model import Network
from sparopt.network.options import UNCHOSEN, echelon_named, shown
from sparopt.tables.references import among, matched, positions
from sparopt.tables.table import Table


def unused_options(network: Network) -> list[str]:
    """A warning, for a network that has options among which no choice has been made."""
    options = network.options
    if not len(options):
        return []
    names = network.parts["part"][options.decided].tolist()
    text = "the options table is not used here; solve --objective annual chooses among them"
    if names:
        text += (
            f". Only {some(names)}, with no repair time elsewhere, take the option of their highest echelon"
        )
    return [noted("options-not-used", text, Weight.CHANGES_ANSWER, parts=names)]


def _chosen_options(network: Network, plan: Table, rows: Ints, parts: Ints, findings: Findings) -> Ints:
    """Each part's option, from these `rows` of the plan. `parts` has the part of every row."""
    options = network.options
    chosen = options.chosen.copy()
    first_row: dict[int, int] = {}
    for row in rows.tolist():
        part = parts[row]
        name = network.parts["part"][part]
        written = plan["repair_at"][row]
        cell = f'{plan.at(row, "repair_at")}: "{written}"'
        fields = {"part": name, "row": int(plan.rows[row]), "value": written}
        echelons = options.echelon[options.start[part] : options.start[part + 1]].tolist()
        echelon = echelon_named(written)
        if echelon not in echelons:
            known = some([shown(option) for option in echelons]) if echelons else "none"
            text = f'{cell} is not an option of "{name}", which has {known}'
            findings.errors.append(noted("plan-option-unknown", text, **fields))
        elif part in first_row and chosen[part] != echelons.index(echelon):
            text = f"{cell} contradicts row {plan.rows[first_row[part]]}; a part has one option for all sites"
            findings.errors.append(noted("plan-options-differ", text, **fields))
        else:
            first_row.setdefault(part, row)
            chosen[part] = echelons.index(echelon)
    findings.raise_errors()
    return chosen


def as_planned(network: Network, plan: Table, findings: Findings) -> Network:
    """The network under the plan's `repair_at`, which any one of a part's rows may give."""
    options = network.options
    rows = np.flatnonzero(plan.given("repair_at"))
    if not len(rows):
        return network
    if not len(options):
        text = "the plan's repair_at is not used, as the model has no options table"
        findings.warnings.append(noted("plan-options-not-used", text, Weight.CHANGES_ANSWER))
        return network
    names = network.parts["part"]
    listed = matched(plan["part"], names, network.parts.numeric_names | plan.numeric_names)
    parts = positions(names, listed)
    chosen = _chosen_options(network, plan, rows[parts[rows] >= 0], parts, findings)
    network = with_choices(network, chosen)
    silent = (
        (options.counts > 0) & ~among(names, listed[rows]) & network.nodes.any_by_part(network.flow.demand)
    )
    for these, instead in (
        (silent & (chosen == UNCHOSEN), "as the parts and repair tables say"),
        (silent & (chosen != UNCHOSEN), "at the highest echelon among their options"),
    ):
        if these.any():
            text = f"the plan has no repair_at for {some(names[these])}, which are resupplied {instead}"
            note = noted("plan-lacks-options", text, Weight.CHANGES_ANSWER, parts=names[these].tolist())
            findings.warnings.append(note)
    return network
