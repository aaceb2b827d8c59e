"""What the supply table's `supplier` column names: a site, the vendor, or something else altogether."""

from collections.abc import Collection

import numpy as np

from sparopt.arrays import Array
from sparopt.errors import Findings, Weight, nearest, some
from sparopt.tables.references import among, matched
from sparopt.tables.table import Table

VENDOR = "vendor"
_LIKE_A_SITE = 0.75  # How close a misspelt site's name is to the right one, from 0 to 1.
_MOST_COMPARED = 50  # Each name that is compared searches all the sites.
_ROUTE_COLUMNS = ("for_group", "transit_days", "shipment_cost")


def supplier_names(supply: Table, sites: Array, numeric: Collection[str] = ()) -> Array:
    """Return the column with each site spelt as the model has it, and the vendor in lower case."""
    codes, names = supply.coded("supplier")
    names = matched(names, sites, {*numeric, *supply.numeric_names})
    is_vendor = np.array([name.casefold() == VENDOR for name in names], bool) & ~among(names, sites)
    return np.asarray(np.where(is_vendor, VENDOR, names)[codes], dtype=object)


def names_firms(supply: Table, sites: Array) -> bool:
    """Return whether the column has the names of the firms that sell the parts, and so gives no routes."""
    if "supplier" not in supply.tentative or any(supply.given(column).any() for column in _ROUTE_COLUMNS):
        return False
    known = {*sites, VENDOR}
    names = [*dict.fromkeys(supplier_names(supply, sites)[supply.given("supplier")])][:_MOST_COMPARED]
    fitting = [name for name in names if name in known or nearest(name, known, _LIKE_A_SITE)]
    return 2 * len(fitting) < len(names)


def without_firms(supply: Table, sites: Array, findings: Findings) -> Table:
    """Return the table without a `supplier` column that names firms, and warn of it."""
    if not names_firms(supply, sites):
        return supply
    names = [name for name in supply.names("supplier") if name and name not in sites]
    text = f'ignored, as it has names such as {some(names)}; a supplier is one of the sites, or "{VENDOR}"'
    where = supply.location("supplier")
    findings.warnings.append(where.note("ignored-column", text, Weight.CHANGES_ANSWER, names=names[:10]))
    return supply.reread("supplier", "", "ignored")
