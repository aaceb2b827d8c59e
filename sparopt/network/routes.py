"""Who supplies each part at each site: the site's parent, unless the supply table names another."""

from dataclasses import dataclass

import numpy as np

from sparopt.arrays import Bools, Ints
from sparopt.errors import Findings, Weight
from sparopt.network.limits import MAX_DEPTH
from sparopt.network.sites import Sites
from sparopt.tables.references import positions, resolved, rows_in
from sparopt.tables.suppliers import VENDOR, supplier_names
from sparopt.tables.table import Table

OUTSIDE = -1  # In place of a supplying site, for a site that buys the part itself.


@dataclass(frozen=True)
class Routes:
    """The exceptions to the sites' own parents."""

    parent: Ints  # By site.
    keys: Ints  # Of each exception, in order: its part × the number of sites + its site.
    suppliers: Ints  # Of each exception: a site, or OUTSIDE.
    decided: Bools  # By part: whether a plan has chosen its way of supply.
    direct: Bools  # By part: whether that way is for every site to buy it for itself.

    def __bool__(self) -> bool:
        """Whether any part takes a route of its own."""
        return bool(len(self.keys) or self.direct.any())

    def supplier_of(self, part: Ints, site: Ints) -> Ints:
        """Return the site that supplies each of these parts at each of these sites, or OUTSIDE."""
        supplier = self.parent[site]
        if len(self.keys):
            wanted = part * len(self.parent) + site
            found = np.minimum(np.searchsorted(self.keys, wanted), len(self.keys) - 1)
            supplier = np.where(self.keys[found] == wanted, self.suppliers[found], supplier)
        return np.where(self.direct[part], OUTSIDE, supplier) if self.direct.any() else supplier


def with_known_suppliers(supply: Table, sites: Table, findings: Findings) -> Table:
    """Return the supply table without the rows whose supplier is unknown, and report those."""
    if not supply.given("supplier").any():
        return supply
    supply = supply.changed(supplier=supplier_names(supply, sites["site"], sites.numeric_names))
    if VENDOR in sites["site"] and VENDOR in supply["supplier"]:
        text = f'"{VENDOR}" is taken as the site of that name; rename the site to buy from outside'
        where = supply.at(int(np.argmax(supply["supplier"] == VENDOR)), "supplier")
        findings.warnings.append(where.note("site-named-vendor", text, Weight.CHANGES_ANSWER, site=VENDOR))
    known = np.array([*dict.fromkeys([*sites["site"], VENDOR])], dtype=object)
    return resolved(supply, "supplier", known, f'site, nor "{VENDOR}"', findings)


def arrange_routes(supply: Table, parts: Table, sites: Sites, findings: Findings) -> Routes:
    """Return the routes that the supply table gives. Raises InputError if some go round in a circle."""
    stated = supply.take(supply.given("supplier"))
    site = rows_in(sites.names, stated, "site")
    supplier = positions(sites.names, stated["supplier"])
    keys = rows_in(parts["part"], stated, "part") * len(sites) + site
    rows = np.flatnonzero(supplier != sites.parent[site])
    rows = rows[np.argsort(keys[rows])]
    none = np.zeros(len(parts), bool)
    routes = Routes(sites.parent, keys[rows], supplier[rows], none, none)
    _check_paths(routes, stated.take(rows), sites, findings)
    return routes


def _check_paths(routes: Routes, stated: Table, sites: Sites, findings: Findings) -> None:
    """Follow each exception upwards, and report those that do not reach a top site soon enough."""
    part, site = np.divmod(routes.keys, len(sites))
    climbing = np.arange(len(part))
    reached = site
    for _ in range(MAX_DEPTH):
        reached = routes.supplier_of(part[climbing], reached)
        climbing = climbing[reached != OUTSIDE]
        reached = reached[reached != OUTSIDE]
    if not len(climbing):
        return
    reported: set[tuple[int, ...]] = set()
    for row in climbing[np.argsort(-stated.rows[climbing], kind="stable")]:
        path = _path_from(routes, int(part[row]), int(site[row]))
        name = stated["part"][row]
        where = stated.at(row, "supplier")
        if path[-1] == OUTSIDE:
            findings.errors.append(too_deep(stated, name, len(path) - 1))
            break
        if path[-1] == path[0] and tuple(sorted(path[1:])) not in reported:
            reported.add(tuple(sorted(path[1:])))
            names = sites.names[path[::-1]].tolist()
            text = (
                f'"{stated["supplier"][row]}" closes a circle of suppliers for "{name}": {" -> ".join(names)}'
            )
            findings.errors.append(where.note("cycle", text, names=names, part=name))
    findings.raise_errors()


def _path_from(routes: Routes, part: int, site: int) -> list[int]:
    """Return the site and its suppliers in turn, up to OUTSIDE or to the first that comes twice."""
    path = [site]
    while path[-1] != OUTSIDE and path[-1] not in path[:-1]:
        path.append(int(routes.supplier_of(np.array([part]), np.array(path[-1:]))[0]))
    return path


def too_deep(supply: Table, part: str, echelons: int) -> str:
    """Return the error for a part whose route is too long."""
    text = f'the {echelons} echelons of "{part}" pass the limit of {MAX_DEPTH}'
    return supply.location("supplier").note("too-large", text, limit=MAX_DEPTH, part=part)
