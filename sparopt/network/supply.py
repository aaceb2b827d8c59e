"""How each part is resupplied: its policy, and where and how fast it is repaired."""

from dataclasses import dataclass, replace

import numpy as np

from sparopt.arrays import Array, Bools, Floats
from sparopt.errors import Findings, nearest, noted, some
from sparopt.network.messages import unbought_scrap, warn_of_unused_cells
from sparopt.network.nodes import Nodes
from sparopt.network.options import Options
from sparopt.network.placing import by_node
from sparopt.network.routes import OUTSIDE
from sparopt.network.terms import Terms
from sparopt.tables.references import among, positions
from sparopt.tables.table import Table

_TIME_OF = {"repair": "repair_days", "reorder": "lead_days", "provision": "emergency_days"}


@dataclass(frozen=True)
class Supply:
    """The policy is by part, and the other arrays are by node."""

    policy: Array
    fraction: Floats  # Kept for repair here, of what arrives.
    repair_days: Floats
    resupply_days: Floats  # Transit from the parent, or at a top site the purchase.
    horizon_years: float
    # The next three are shares of what arrives. With no fault found, the three add up to 1.
    mended: Floats
    resupplied: Floats  # Sent up, or bought anew.
    tested: Floats
    test_days: Floats

    @property
    def days(self) -> Floats:
        """The mean time to replace a unit at each node, if nothing waits."""
        mending = self.mended * np.nan_to_num(self.repair_days)
        return np.asarray(mending + self.resupplied * self.resupply_days + self.tested * self.test_days)

    @property
    def repaired(self) -> Bools:
        return np.asarray(self.policy == "repair")

    @property
    def provisioned(self) -> Bools:
        return np.asarray(self.policy == "provision")


def arrange_supply(
    repair: Table,
    fleet: Table,
    terms: Terms,
    horizon: float | None,
    options: Options,
    findings: Findings,
) -> Supply:
    """Work out each part's policy, and the shares and times of its repair and resupply at each node."""
    nodes = terms.nodes
    sites = terms.sites
    stated = repair
    parts, repair = options.written_out(terms.timed_parts, stated, nodes)
    days = by_node(repair, "repair_days", parts, nodes, parts["repair_days"][nodes.part])
    timed_by_site = among(parts["part"], repair["part"][repair.given("repair_days")])
    policy = _policies(parts, parts.given("repair_days") | timed_by_site, findings)
    repaired = policy == "repair"
    scrap = parts.filled("scrap_fraction", 0.0)
    operating = among(sites.names, fleet["site"])[nodes.site] & ~nodes.top
    usual_fraction = parts.filled("repair_fraction", 0.0)[nodes.part] * operating
    fraction = by_node(repair, "fraction", parts, nodes, usual_fraction)
    _check_repair_rows(
        stated.take(~among(stated["part"], options.table["part"])), parts, nodes, repaired, findings
    )
    if not operating.any() and parts.given("repair_fraction").any():
        text = "not used, as no site below a top site operates systems"
        findings.warnings.append(parts.location("repair_fraction").note("ignored-column", text))
    fraction[nodes.top] = 1 - scrap[nodes.part[nodes.top]]
    fraction[~repaired[nodes.part]] = 0.0

    bought = (policy == "reorder") | (repaired & (scrap > 0))
    findings.errors += unbought_scrap(parts, np.flatnonzero(bought & repaired & ~parts.given("lead_days")))
    provisioned = policy == "provision"
    for column, used in (("repair_days", repaired), ("lead_days", bought)):
        unused = parts.given(column) & ~used & (options.counts == 0)
        if unused.any():
            why = " (it needs a scrap_fraction)" if column == "lead_days" and repaired[unused].all() else ""
            text = f"{parts.origin}: {column} is not used for {some(parts['part'][unused])}{why}"
            findings.warnings.append(noted(f"unused-{column.replace('_', '-')}", text, column=column))
    undated = provisioned & ~parts.given("last_buy") & ~parts.given("support_until")
    if undated.any() and horizon is None:
        names = list(parts["part"][undated])
        text = f"{some(names)} would be bought once for a horizon, but settings has no horizon_years"
        findings.errors.append(
            parts.at(np.argmax(undated), "emergency_days").note("no-horizon", text, parts=names)
        )
    lead_days = np.nan_to_num(terms.at_top_sites("lead_days")) * bought[nodes.part]
    resupply = np.where(nodes.top, lead_days, np.nan_to_num(terms.transit_days))
    nothing = np.broadcast_to(0.0, len(nodes))
    supply = Supply(
        policy, fraction, days, resupply, horizon or 0.0, fraction, 1 - fraction, nothing, nothing
    )
    sound = _sound_shares(parts, policy, findings)
    return _with_tests(supply, sound, parts, nodes) if sound.any() else supply


def _with_tests(supply: Supply, sound_by_part: Floats, parts: Table, nodes: Nodes) -> Supply:
    """Return the supply with each unit in which no fault is found tested, and not repaired or bought anew."""
    sound = sound_by_part[nodes.part]
    scrapped = (1 - supply.fraction) * nodes.top
    stated_days = parts["test_days"][nodes.part]
    return replace(
        supply,
        mended=supply.fraction * (1 - sound),
        resupplied=1 - supply.fraction - scrapped * sound,
        tested=(supply.fraction + scrapped) * sound,
        test_days=np.nan_to_num(np.where(np.isnan(stated_days), supply.repair_days, stated_days)),
    )


def _sound_shares(parts: Table, policy: Array, findings: Findings) -> Floats:
    """Return each part's share of removals in which no fault is found."""
    sound = parts.filled("no_fault_fraction", 0.0)
    for part in np.flatnonzero((sound > 0) & (policy == "provision")):
        name = parts["part"][part]
        text = (
            f'no fault found cannot be combined with provisioned parts, as it would be for "{name}"; '
            "lower its rate instead"
        )
        findings.errors.append(parts.at(part, "no_fault_fraction").note("cannot-combine", text, part=name))
    untimed = (sound > 0) & (policy == "reorder") & ~parts.given("test_days") & ~parts.given("repair_days")
    for part in np.flatnonzero(untimed):
        name = parts["part"][part]
        text = f'blank, but "{name}" has a no_fault_fraction and no repair time; 0 is valid'
        findings.errors.append(parts.at(part, "test_days").note("blank-cell", text, part=name))
    idle = parts.given("test_days") & ~parts.given("no_fault_fraction")
    warn_of_unused_cells(parts, "test_days", idle, " (it needs a no_fault_fraction)", findings)
    return np.asarray(sound)


def _policies(parts: Table, has_repair_days: Bools, findings: Findings) -> Array:
    """Return each part's policy: the one stated, or else the first whose time it has, or else blank."""
    has = [parts.given(column) for column in _TIME_OF.values()]
    policy = np.select([*has, has_repair_days], [*_TIME_OF, "repair"], "").astype(object)
    untimed = (policy == "") & parts.given("last_buy") & ~parts.given("policy")
    if untimed.any():
        policy[untimed] = "reorder"
        names = list(parts["part"][untimed])
        text = f"blank for {some(names)}, so each unit that is used until the last_buy is replaced at once"
        findings.warnings.append(parts.location("lead_days").note("blank-as-zero", text, column="lead_days"))
    for part in np.flatnonzero(parts.given("policy")):
        chosen = parts["policy"][part].lower()
        if chosen not in _TIME_OF:
            value = parts["policy"][part]
            text = f'"{value}" is not repair, reorder or provision{nearest(chosen, _TIME_OF)}'
            findings.errors.append(parts.at(part, "policy").note("bad-cell", text, value=value))
            continue
        policy[part] = chosen
        if chosen != "repair" and np.isnan(parts[_TIME_OF[chosen]][part]):
            where = parts.at(part, _TIME_OF[chosen])
            text = f'blank, but the policy of "{parts["part"][part]}" is {chosen}'
            findings.errors.append(where.note("blank-cell", text, part=parts["part"][part]))
    return policy


def _check_repair_rows(
    repair: Table, parts: Table, nodes: Nodes, repaired: Bools, findings: Findings
) -> None:
    part = positions(parts["part"], repair["part"])
    top = nodes.routes.supplier_of(part, positions(nodes.sites.names, repair["site"])) == OUTSIDE
    kept = 1 - parts.filled("scrap_fraction", 0.0)[part]
    for rows, why in (
        (~repaired[part], "the part's policy is not repair"),
        (
            repaired[part] & top & (np.abs(repair["fraction"] - kept) > 1e-9),
            "a top site repairs 1 - scrap_fraction",
        ),
    ):
        if rows.any():
            text = f"fraction is not used, as {why}"
            findings.warnings.append(
                repair.location(rows=rows).note("ignored-cells", text, column="fraction")
            )
    blank = repaired[part] & ~top & ~repair.given("fraction") & ~parts.given("repair_fraction")[part]
    if blank.any():
        text = "fraction is blank, and taken as 0"
        findings.warnings.append(repair.location(rows=blank).note("blank-as-zero", text, column="fraction"))
