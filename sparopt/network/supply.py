"""How each part is resupplied: its policy, and where and how fast it is repaired."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sparopt.arrays import Array, Bools, Floats
from sparopt.errors import Findings, nearest, noted, some
from sparopt.network.options import Options
from sparopt.network.sites import Sites
from sparopt.network.structure import Structure
from sparopt.network.terms import Terms
from sparopt.tables.references import among, positions, rows_in
from sparopt.tables.table import Table

_TIME_OF = {"repair": "repair_days", "reorder": "lead_days", "provision": "emergency_days"}


@dataclass(frozen=True)
class Supply:
    policy: Array
    fraction: Floats  # parts × sites: kept for repair here, of what arrives.
    repair_days: Floats
    resupply_days: Floats  # Transit from the parent, or at a top site the purchase.
    horizon_years: float
    # parts × sites, as shares of what arrives. With no fault found, the three add up to 1.
    mended: Floats
    resupplied: Floats  # Sent up, or bought anew.
    tested: Floats
    test_days: Floats

    @property
    def days(self) -> Floats:
        """parts × sites: the mean time to replace a unit, if nothing waits."""
        mending = self.mended * np.nan_to_num(self.repair_days)
        return np.asarray(mending + self.resupplied * self.resupply_days + self.tested * self.test_days)

    @property
    def repaired(self) -> Bools:
        return np.asarray(self.policy == "repair")

    @property
    def provisioned(self) -> Bools:
        return np.asarray(self.policy == "provision")


def spread_table(table: Table, column: str, structure: Structure, sites: Sites, default: Any) -> Floats:
    """A column of a table keyed by part and site, as a parts × sites matrix."""
    matrix = np.full((len(structure.parts), len(sites)), default, dtype=float)
    if (given := table.given(column)).any():
        part, site = rows_in(structure.parts["part"], table, "part"), rows_in(sites.names, table, "site")
        matrix[part[given], site[given]] = table[column][given]
    return matrix


def arrange_supply(
    repair: Table,
    fleet: Table,
    structure: Structure,
    terms: Terms,
    horizon: float | None,
    options: Options,
    findings: Findings,
) -> Supply:
    sites = terms.sites
    stated, top, settled = repair, sites.top, options.counts == 0
    parts, repair = options.written_out(terms.timed_parts, stated, sites)
    days = spread_table(repair, "repair_days", structure, sites, parts["repair_days"][:, None])
    policy = _policies(parts, np.asarray(~np.isnan(days).all(axis=1)), findings)
    repaired, scrap = policy == "repair", parts.filled("scrap_fraction", 0.0)
    operating = among(sites.names, fleet["site"]) & ~top
    fraction = spread_table(
        repair, "fraction", structure, sites, parts.filled("repair_fraction", 0.0)[:, None] * operating
    )
    _check_repair_rows(
        stated.take(~among(stated["part"], options.table["part"])), parts, sites, repaired, findings
    )
    if not operating.any() and parts.given("repair_fraction").any():
        header = parts.header("repair_fraction")
        findings.warnings.append(
            f"{parts.origin}, {header}: not used, as no site below a top site operates systems"
        )
    fraction[:, top] = 1 - scrap[:, None]
    fraction[~repaired] = 0.0

    bought = (policy == "reorder") | (repaired & (scrap > 0))
    findings.errors += [
        f'{parts.at(n, "lead_days")}: blank, but "{parts["part"][n]}" has scrap that must be bought anew'
        for n in np.flatnonzero(bought & repaired & ~parts.given("lead_days"))
    ]
    provisioned = policy == "provision"
    for column, used in (("repair_days", repaired), ("lead_days", bought), ("emergency_days", provisioned)):
        if (unused := parts.given(column) & ~used & settled).any():
            why = " (it needs a scrap_fraction)" if column == "lead_days" and repaired[unused].all() else ""
            text = f"{parts.origin}: {column} is not used for {some(parts['part'][unused])}{why}"
            findings.warnings.append(noted(f"unused-{column.replace('_', '-')}", text, column=column))
    if provisioned.any() and horizon is None:
        findings.errors.append(
            f"{parts.at(np.argmax(provisioned), 'emergency_days')}: "
            f"{some(parts['part'][provisioned])} would be "
            "bought once for a horizon, but settings has no horizon_years"
        )
    lead_days = np.nan_to_num(terms.at_top_sites("lead_days")) * bought[:, None]
    resupply = np.where(top, lead_days, sites.table.filled("transit_days", 0.0))
    shares, test_days = (fraction, 1 - fraction, np.zeros(1)), np.zeros(1)
    if (sound := _sound_shares(parts, policy, findings)[:, None]).any():
        scrapped = (1 - fraction) * top
        shares = fraction * (1 - sound), 1 - fraction - scrapped * sound, (fraction + scrapped) * sound
        test_days = np.nan_to_num(
            np.where(parts.given("test_days")[:, None], parts["test_days"][:, None], days)
        )
    mended, resupplied, tested, test_days = (
        np.broadcast_to(each, days.shape) for each in (*shares, test_days)
    )
    return Supply(policy, fraction, days, resupply, horizon or 0.0, mended, resupplied, tested, test_days)


def _sound_shares(parts: Table, policy: Array, findings: Findings) -> Floats:
    sound = parts.filled("no_fault_fraction", 0.0)
    findings.errors += [
        f"{parts.at(n, 'no_fault_fraction')}: no fault found cannot be combined with provisioned parts, "
        f'as it would be for "{parts["part"][n]}"; lower its rate instead'
        for n in np.flatnonzero((sound > 0) & (policy == "provision"))
    ]
    untimed = (sound > 0) & (policy == "reorder") & ~parts.given("test_days") & ~parts.given("repair_days")
    findings.errors += [
        f'{parts.at(n, "test_days")}: blank, but "{parts["part"][n]}" has a no_fault_fraction and no repair '
        "time; 0 is valid"
        for n in np.flatnonzero(untimed)
    ]
    if (idle := parts.given("test_days") & ~parts.given("no_fault_fraction")).any():
        findings.warnings.append(
            f"{parts.origin}: test_days is not used for {some(parts['part'][idle])} (it needs a "
            "no_fault_fraction)"
        )
    return np.asarray(sound)


def _policies(parts: Table, has_repair_days: Bools, findings: Findings) -> Array:
    has = [parts.given(column) for column in _TIME_OF.values()]
    policy = np.select([*has, has_repair_days], [*_TIME_OF, "repair"], "").astype(object)
    for n in np.flatnonzero(parts.given("policy")):
        chosen = parts["policy"][n].lower()
        if chosen not in _TIME_OF:
            reason = f"is not repair, reorder or provision{nearest(chosen, _TIME_OF)}"
            findings.errors.append(f'{parts.at(n, "policy")}: "{parts["policy"][n]}" {reason}')
            continue
        policy[n] = chosen
        if chosen != "repair" and np.isnan(parts[_TIME_OF[chosen]][n]):
            where = parts.at(n, _TIME_OF[chosen])
            findings.errors.append(f'{where}: blank, but the policy of "{parts["part"][n]}" is {chosen}')
    return policy


def _check_repair_rows(
    repair: Table, parts: Table, sites: Sites, repaired: Bools, findings: Findings
) -> None:
    part, top = positions(parts["part"], repair["part"]), sites.top[positions(sites.names, repair["site"])]
    kept = 1 - parts.filled("scrap_fraction", 0.0)[part]
    for rows, why in (
        (~repaired[part], "the part's policy is not repair"),
        (
            repaired[part] & top & (np.abs(repair["fraction"] - kept) > 1e-9),
            "a top site repairs 1 - scrap_fraction",
        ),
    ):
        if rows.any():
            findings.warnings.append(
                f"{repair.origin}, row {some(repair.rows[rows])}: fraction is not used, as {why}"
            )
    if (
        blank := repaired[part] & ~top & ~repair.given("fraction") & ~parts.given("repair_fraction")[part]
    ).any():
        findings.warnings.append(
            f"{repair.origin}, row {some(repair.rows[blank])}: fraction is blank, and taken as 0"
        )
