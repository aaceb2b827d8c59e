"""The ways of supply that a given plan chooses."""

import numpy as np

from sparopt.errors import Findings, noted
from sparopt.network.model import Network
from sparopt.network.sourcing import DIRECT, NETWORK, obstacles, with_sourcing
from sparopt.tables.references import positions
from sparopt.tables.table import Table


def as_sourced(network: Network, plan: Table, findings: Findings) -> Network:
    """The network under the plan's `via`, which any one of a part's rows may give.

    The plan must have the model's own names for its parts.
    """
    rows = np.flatnonzero(plan.given("via"))
    words = np.array([word.lower() for word in plan["via"][rows]], dtype=object)
    known = (words == DIRECT) | (words == NETWORK)
    if not known.any():
        if len(rows):
            text = f"ignored, as no cell says {DIRECT} or {NETWORK}"
            findings.warnings.append(plan.location("via").note("ignored-column", text))
        return network
    for row in rows[~known]:
        text = f'"{plan["via"][row]}" is neither {DIRECT} nor {NETWORK}'
        findings.errors.append(plan.at(row, "via").note("bad-cell", text, value=plan["via"][row]))
    names = network.parts["part"]
    part = positions(names, plan["part"][rows])
    direct = np.bincount(part, words == DIRECT, len(names)) > 0
    pooled = np.bincount(part, words == NETWORK, len(names)) > 0
    for name in names[direct & pooled]:
        text = (
            f'{plan.origin}: "{name}" has a via of both {DIRECT} and {NETWORK}; a part has one for all sites'
        )
        findings.errors.append(noted("plan-via-differs", text, part=name))
    for reason, hindered in obstacles(network).items():
        for name in names[direct & hindered]:
            text = f'{plan.origin}: "{name}" cannot have a via of {DIRECT}, as {reason}'
            findings.errors.append(noted("plan-via-impossible", text, part=name, reason=reason))
    findings.raise_errors()
    return with_sourcing(network, direct | pooled, direct)
