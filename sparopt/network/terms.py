"""The terms on which each site buys each part: the supply table, and under its blanks the parts table."""

from dataclasses import dataclass

import numpy as np

from sparopt.arrays import Array, Bools, Floats, Ints, divide
from sparopt.errors import Findings, Weight, noted, some
from sparopt.network.sites import Sites
from sparopt.tables.references import rows_in
from sparopt.tables.table import Table

LOT_COLUMNS = ("order_quantity", "min_order", "order_multiple")
_TOP_SITE_COLUMNS = ("lead_days", *LOT_COLUMNS)


@dataclass(frozen=True)
class Terms:
    """Matrices are parts × sites."""

    parts: Table
    sites: Sites
    table: Table  # The supply table.
    part: Ints  # Of each of its rows.
    site: Ints

    def _by_site(self, column: str) -> Array:
        values = np.repeat(self.parts[column][:, None], len(self.sites), axis=1)
        given = self.table.given(column)
        values[self.part[given], self.site[given]] = self.table[column][given]
        return values

    def at_top_sites(self, column: str) -> Floats:
        """A lead time, or a rule for lots. It is NaN where neither table gives it, and below a top site."""
        return np.where(self.sites.top, self._by_site(column), np.nan)

    def in_group(self, label: str) -> Bools:
        return np.asarray(self._by_site("group") == label)

    @property
    def listed(self) -> Bools:
        """The pairs that have a row in the supply table."""
        listed = np.zeros((len(self.parts), len(self.sites)), bool)
        listed[self.part, self.site] = True
        return listed

    @property
    def part_groups(self) -> Array:
        """One label for each part: its own, or else that of its first site with one."""
        rows = np.flatnonzero(self.table.given("group"))
        rows = rows[np.argsort(self.site[rows], kind="stable")]
        labelled, first = np.unique(self.part[rows], return_index=True)
        labels = np.full(len(self.parts), "", object)
        labels[labelled] = self.table["group"][rows[first]]
        return self.parts.filled("group", labels)

    @property
    def timed_parts(self) -> Table:
        """The parts table, in which a part has a lead time if any top site has one for it."""
        longest = np.fmax.reduce(self.at_top_sites("lead_days"), axis=1)
        return self.parts.changed(lead_days=self.parts.filled("lead_days", longest))


def arrange_terms(table: Table, parts: Table, sites: Sites, findings: Findings) -> Terms:
    part = rows_in(parts["part"], table, "part")
    site = rows_in(sites.names, table, "site")
    terms = Terms(parts, sites, table, part, site)
    _warn_of_lower_sites(terms, findings)
    return terms


def _warn_of_lower_sites(terms: Terms, findings: Findings) -> None:
    table = terms.table
    lower = table.take(~terms.sites.top[terms.site])
    headers = [table.header(column) for column in _TOP_SITE_COLUMNS if (lower[column] > 0).any()]
    if not headers:
        return
    filled = np.any([lower[column] > 0 for column in _TOP_SITE_COLUMNS], axis=0)
    names = sorted(set(lower["site"][filled]))
    text = (
        f"{table.origin}, {some(headers)}: not used at {some(names)}; a site below a top site orders one "
        "unit at a time from its parent, and waits its transit_days"
    )
    fields = {"file": table.origin, "headers": headers, "sites": names}
    findings.warnings.append(noted("supply-below-top", text, Weight.CHANGES_ANSWER, **fields))


def at_mean_prices(parts: Table, supply: Table, findings: Findings) -> tuple[Table, Table]:
    """Both tables, with each part that has a price in `supply` at the mean over its rows there.

    Such a part's blank prices are written out, so that the same mean follows from the new tables.
    """
    part = rows_in(parts["part"], supply, "part")
    priced = np.bincount(part, supply.given("price"), len(parts)) > 0
    prices = np.where(priced[part], supply.filled("price", parts["price"][part]), np.nan)
    lowest = np.full(len(parts), np.nan)
    with np.errstate(invalid="ignore"):
        np.fmin.at(lowest, part, prices)
    # Equal prices must give that very price, which a plain sum of them may miss by rounding.
    above = np.bincount(part, prices - lowest[part], len(parts))
    mean = lowest + divide(above, np.bincount(part, minlength=len(parts)))
    if (differs := above > 0).any():
        names = parts["part"][differs].tolist()
        text = (
            f"{supply.origin}: the price of {some(names)} differs by site, "
            "and the plan uses the mean over the sites"
        )
        findings.warnings.append(noted("mean-price", text, file=supply.origin, parts=names))
    return parts.changed(price=np.where(priced, mean, parts["price"])), supply.changed(price=prices)
