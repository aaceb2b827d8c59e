"""What is fitted in what: the order of the parts, their failure rates and their shares."""

from dataclasses import dataclass, replace

import networkx as nx
import numpy as np

from sparopt.arrays import Array, Bools, Floats, Ints, divide, offsets
from sparopt.errors import Findings, noted, some
from sparopt.network.life import Calendar, removal_rates
from sparopt.network.limits import MAX_DEPTH
from sparopt.network.redundancy import check_inner_redundancy, check_kinds, needed_and_running
from sparopt.network.sites import break_cycles
from sparopt.network.use import Mixed, check_yearly_use, use_by_part
from sparopt.tables.dialects import squash
from sparopt.tables.references import positions
from sparopt.tables.table import Table

_WHOLE_FAMILY_PAIRS = 48  # A family this small stays one block, so that it can be enumerated.


@dataclass(frozen=True)
class Blocks:
    """Ranges of parts that are optimised together.

    A block is a family, or one assembly of a large family with the sub-parts that only it uses.
    The sub-parts that such assemblies share come first, a block each.
    """

    start: Ints
    shared: int  # How many of the first blocks are shared parts.
    family: Ints  # Of each part.

    def __len__(self) -> int:
        return len(self.start) - 1

    @property
    def of_part(self) -> Ints:
        return np.repeat(np.arange(len(self)), np.diff(self.start))

    @property
    def family_of_block(self) -> Ints:
        return self.family[self.start[:-1]]

    @property
    def whole(self) -> Bools:
        """Which blocks are a whole family."""
        family = self.family_of_block
        return np.asarray(np.bincount(family)[family] == 1)


@dataclass(frozen=True)
class Structure:
    """Parts in an order that puts each before its parents and does not depend on the tables' order."""

    parts: Table
    blocks: Blocks
    height: Ints  # 0 for a part without sub-parts.
    rate: Floats  # Removals of one unit per operating hour, or per other use_unit; NaN if unknown.
    parent: Ints  # This and the next three describe the links between parts, sorted by parent.
    child: Ints
    quantity: Floats
    share: Floats
    systems: Array
    # The next four are parts × systems. A unit on standby does not run.
    fitted: Floats  # Running units that are removed straight from one system.
    installed: Floats  # All running units in one system, at any depth.
    places: Floats  # Units that are removed straight from one system, running or not.
    needed: Floats  # How many of those must work.
    failure_rate: Floats  # What `rate` would be without the part's own life limit.
    mixed: Mixed
    dated: Bools  # The parts that have a life_days, or a sub-part with one.
    calendar: Calendar
    link_rows: Ints  # Where each link is in the structure table.

    @property
    def sums_differ_by_site(self) -> bool:
        """Whether the sum of some assembly's sub-parts' rates depends on how the systems are used."""
        return bool(len(self.mixed.links) or self.dated[self.child].any())

    def links_by_height(self) -> list[Ints]:
        """Return the links in groups, lowest parents first."""
        return _by_height(self.height, self.parent)


def _by_height(height: Ints, parent: Ints) -> list[Ints]:
    return [np.flatnonzero(height[parent] == level) for level in range(1, height.max(initial=0) + 1)]


def stated_rates(table: Table, findings: Findings) -> Floats:
    """Return failures per hour from either column."""
    from_mtbf = 1 / table["mtbf_hours"]
    direct = table["failures_per_million_hours"] / 1e6
    for index in np.flatnonzero(np.abs(from_mtbf - direct) > 0.01 * from_mtbf):
        text = f"{direct[index] * 1e6:g} contradicts mtbf_hours; give one"
        findings.errors.append(table.at(index, "failures_per_million_hours").note("rates-differ", text))
    return np.where(np.isnan(from_mtbf), direct, from_mtbf)


def arrange_structure(
    parts: Table, table: Table, fleet: Table, systems: Array, sites: int, findings: Findings
) -> Structure:
    """Check what is fitted in what, put the parts in order, and work out their rates and shares."""
    graph = nx.DiGraph()
    inner = np.flatnonzero(positions(systems, table["parent"]) < 0)
    graph.add_edges_from((table["parent"][index], table["part"][index], {"row": index}) for index in inner)
    break_cycles(graph, table, findings)
    levels = list(nx.topological_generations(graph.reverse(copy=False)))
    heights = {part: level for level, generation in enumerate(levels) for part in generation}
    if len(levels) > MAX_DEPTH:
        text = f"{len(levels)} indentures pass the limit of {MAX_DEPTH}"
        findings.errors.append(table.location().note("too-large", text, limit=MAX_DEPTH))
    names, blocks = _order(graph, heights, parts["part"], sites)
    parts = parts.take(positions(parts["part"], names))
    height = np.array([heights.get(name, 0) for name in names], dtype=np.int64)

    rows = np.array([row for _, _, row in graph.edges(data="row")], dtype=np.int64)
    rows = rows[np.lexsort((positions(names, table["part"][rows]), positions(names, table["parent"][rows])))]
    links = table.take(rows)
    parent = positions(names, links["parent"])
    child = positions(names, links["part"])
    direct = table.take(positions(systems, table["parent"]) >= 0)
    places, needed, fitted = np.zeros((3, len(names), len(systems)))
    units = direct.filled("quantity", direct.filled("quantity_per_system", 1.0))
    at = positions(names, direct["part"]), positions(systems, direct["parent"])
    places[at] = units
    needed[at], fitted[at] = needed_and_running(direct, units, findings)
    check_inner_redundancy(links, findings)
    check_kinds(table, findings)
    steps = _by_height(height, parent)
    quantity = _quantities(links, parent, child, steps, places, findings)
    installed = fitted.copy()
    for step in reversed(steps):
        np.add.at(installed, child[step], quantity[step, None] * installed[parent[step]])

    dated = parts.given("life_days").copy()
    for step in steps:
        dated[parent[step][dated[child[step]]]] = True
    in_rows = installed[:, positions(systems, fleet["system"])]
    use = use_by_part(parts, dated, fleet)
    unknown = np.full(len(names), np.nan)
    unrated = Structure(
        parts=parts,
        blocks=blocks,
        height=height,
        rate=unknown,
        parent=parent,
        child=child,
        quantity=quantity,
        share=np.zeros(len(parent)),
        systems=systems,
        fitted=fitted,
        installed=installed,
        places=places,
        needed=needed,
        failure_rate=unknown,
        mixed=Mixed.of(parts, parent, child, in_rows, use, fleet),
        dated=dated,
        calendar=Calendar.of(parts, in_rows, use, fleet),
        link_rows=rows,
    )
    return with_rates(unrated, parts, table, fleet, findings)


def with_rates(
    structure: Structure, parts: Table, table: Table, fleet: Table, findings: Findings
) -> Structure:
    """Return the structure at the rates and shares of these tables. The parts are in its own order."""
    parent = structure.parent
    child = structure.child
    links = table.take(structure.link_rows)
    in_rows = structure.installed[:, positions(structure.systems, fleet["system"])]
    check_yearly_use(parts, in_rows, fleet, findings)
    use = use_by_part(parts, structure.dated, fleet)
    calendar = Calendar.of(parts, in_rows, use, fleet)
    mixed = Mixed.of(parts, parent, child, in_rows, use, fleet)
    _check_comparable(links, mixed, in_rows[parent[mixed.links]].sum(axis=1) > 0, findings)
    running = structure.quantity * mixed.pace(len(parent))
    failing = stated_rates(parts, findings)
    rate = removal_rates(parts, failing, calendar)
    for step in structure.links_by_height():
        summed = np.bincount(parent[step], running[step] * rate[child[step]], len(parts))
        failing[parent[step]] = np.where(np.isnan(failing), summed, failing)[parent[step]]
        rate = removal_rates(parts, failing, calendar)
    share = _shares(links, parent, running * rate[child], rate[parent], findings)
    return replace(
        structure, parts=parts, rate=rate, share=share, failure_rate=failing, mixed=mixed, calendar=calendar
    )


def _check_comparable(links: Table, mixed: Mixed, in_fleet: Bools, findings: Findings) -> None:
    """Report each link between two units of use that nothing relates.

    Only a system's yearly use relates a rate in one unit to a rate in another.
    """
    for index in mixed.links[~in_fleet & ~links.given("share")[mixed.links]]:
        part = links["part"][index]
        parent = links["parent"][index]
        text = (
            f'blank, but "{part}" has another use_unit than "{parent}", which is fitted to no system; '
            "give the share, or a fleet"
        )
        findings.errors.append(
            links.at(index, "share").note("use-units-differ", text, part=part, parent=parent)
        )


def _order(graph: nx.DiGraph, heights: dict[str, int], names: Array, sites: int) -> tuple[Array, Blocks]:
    """Return the parts in the engine's order, and the blocks that they form."""

    def upwards(part: str) -> tuple[int, str]:
        return heights.get(part, 0), part

    shared: list[str] = []
    linked = set(graph)
    single = [name for name in sorted(names) if name not in linked]
    family = {name: number for number, name in enumerate(single)}
    blocks: list[list[str]] = []  # Those of the other parts.
    for number, members in enumerate(sorted(nx.weakly_connected_components(graph), key=min), len(single)):
        family |= dict.fromkeys(members, number)
        if len(members) * sites <= _WHOLE_FAMILY_PAIRS:
            blocks.append(sorted(members, key=upwards))
            continue
        owner: dict[str, str | None] = {}
        owned: dict[str | None, list[str]] = {}
        for part in sorted(members, key=upwards, reverse=True):
            owners = {owner[parent] for parent in graph.predecessors(part)} or {part}
            owner[part] = owners.pop() if len(owners) == 1 else None
            owned.setdefault(owner[part], []).append(part)
        shared += owned.pop(None, [])
        blocks += [block[::-1] for block in owned.values()]
    alone = sorted(shared, key=upwards) + single
    ordered = np.array(alone + [part for block in blocks for part in block], dtype=object)
    sizes = [1] * len(alone) + [len(block) for block in blocks]
    families = np.array([family[part] for part in ordered], dtype=np.int64)
    return ordered, Blocks(offsets(sizes), len(shared), families)


def _quantities(
    links: Table, parent: Ints, child: Ints, steps: list[Ints], fitted: Floats, findings: Findings
) -> Floats:
    """Return units per parent for each link."""
    quantity = links.filled("quantity", 1.0)
    installed = fitted.copy()
    per_system: Bools = links.given("quantity_per_system") & ~links.given("quantity")
    header = links.header("quantity")
    told = any(reading.header == header and reading.how == "as told" for reading in links.readings)
    doubtful = squash(header) == "qpa" and not told and not links.given("quantity_per_system").any()
    for step in reversed(steps):
        parents = installed[parent[step]].max(axis=1, initial=0.0)
        whole = divide(links["quantity_per_system"][step], parents, otherwise=1.0)
        quantity[step] = np.where(per_system[step], whole, quantity[step])
        np.add.at(installed, child[step], quantity[step, None] * installed[parent[step]])
        matters = (parents > 1) & links.given("quantity")[step] & ~links.given("share")[step]
        if doubtful and matters.any():
            index = step[np.argmax(matters)]
            doubtful = False
            text = (
                f"is {quantity[index]:g} per assembly or per system? It matters, as a system has several of "
                f'"{links["parent"][index]}". Give --column "{header}=quantity" for per assembly, or '
                f'--column "{header}=quantity_per_system"'
            )
            findings.errors.append(links.at(index, "quantity").note("unclear-quantity", text))
    return np.asarray(quantity)


def _shares(links: Table, parent: Ints, rate: Floats, parent_rate: Floats, findings: Findings) -> Floats:
    share = links.filled("share", divide(rate, parent_rate))
    for index in np.flatnonzero(np.isnan(share)):
        unrated = links["part"][index] if np.isnan(rate[index]) else links["parent"][index]
        text = f'blank, and "{unrated}" has no mtbf_hours to work it out from'
        findings.errors.append(links.at(index, "share").note("no-share", text, part=unrated))
    share = np.nan_to_num(share)
    total = np.bincount(parent, share)[parent] if len(parent) else share
    over = total > 1 + 1e-9
    if over.any():
        assemblies = some(list(dict.fromkeys(links["parent"][over])))
        text = f"{links.origin}: the shares of {assemblies} sum past 1 and are scaled to 1"
        findings.warnings.append(noted("shares-scaled", text, file=links.origin))
    return np.asarray(share / np.maximum(total, 1.0))
