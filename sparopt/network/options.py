"""Where a part may be repaired, or whether it may be discarded, and the resources that each way needs."""

import re
from dataclasses import dataclass, replace

import numpy as np

from sparopt.arrays import Array, Bools, Floats, Ints, offsets
from sparopt.errors import Findings, Location, count, nearest, some
from sparopt.network.messages import unbought_scrap
from sparopt.network.nodes import Nodes
from sparopt.network.placing import by_node
from sparopt.tables.references import among, matched, positions
from sparopt.tables.table import Table

DISCARD = 0  # In place of an echelon.
UNCHOSEN = -1  # The part is resupplied as the other tables say.
_UNREADABLE = -1
_ECHELON = re.compile(r"(?:echelon|level)?\s*0*([1-9]\d{0,5})(?:[.,]0*)?")
_BETWEEN_RESOURCES = re.compile(r"\s*[;,+|]\s*")


@dataclass(frozen=True)
class Options:
    """The options of all the parts.

    Those of one part are together: the top echelon first, and discard last.
    """

    table: Table  # One row for each option.
    start: Ints  # Each part's first option, and then the number of options.
    echelon: Ints
    needs: Bools  # options × resources
    resources: Table
    chosen: Ints  # For each part, which of its own options holds.
    weighed: bool = False  # Whether that was a choice, and not for want of a repair time.

    def __len__(self) -> int:
        return len(self.echelon)

    @property
    def counts(self) -> Ints:
        return np.diff(self.start)

    @property
    def decided(self) -> Ints:
        """The parts that have a chosen option."""
        return np.flatnonzero(self.chosen != UNCHOSEN)

    @property
    def taken(self) -> Ints:
        """The chosen option of each of those parts."""
        return (self.start[:-1] + self.chosen)[self.decided]

    @property
    def labels(self) -> Array:
        """Each part's `repair_at`, or a blank."""
        labels = np.full(len(self.chosen), "", object)
        labels[self.decided] = [shown(echelon) for echelon in self.echelon[self.taken]]
        return labels

    def value(self, column: str, otherwise: Floats) -> Floats:
        """Return each part's value in a column: that of its chosen option, or `otherwise` where that gives
        none.
        """
        values = otherwise.copy()
        values[self.decided] = self.table.take(self.taken).filled(column, otherwise[self.decided])
        return values

    def working(self, nodes: Nodes) -> Bools:
        """Return the nodes at which the chosen option deals with the units that arrive.

        A top site discards.
        """
        deepest = np.zeros(len(self.chosen), np.int64)
        deepest[self.decided] = np.maximum(self.echelon[self.taken], 1)
        return np.asarray(nodes.depth < deepest[nodes.part])

    def in_use(self, nodes: Nodes, demand: Floats) -> Bools:
        """Return where each resource is paid for, as resources × sites."""
        busy = np.flatnonzero(self.working(nodes) & (demand > 0))
        option = (self.start[:-1] + self.chosen)[nodes.part[busy]]
        user, resource = np.nonzero(self.needs[option])
        paid = np.zeros((len(self.resources), len(nodes.sites)), bool)
        paid[resource, nodes.site[busy[user]]] = True
        return paid

    def written_out(self, parts: Table, repair: Table, nodes: Nodes) -> tuple[Table, Table]:
        """Return the parts and repair tables that say the same as the chosen options."""
        decided = self.decided
        if not len(decided):
            return parts, repair
        policy = parts["policy"].copy()
        policy[decided] = np.where(self.echelon[self.taken] == DISCARD, "reorder", "repair")
        option_days = self.value("repair_days", np.full(len(parts), np.nan))

        own = nodes.of_parts(decided)
        site_days = by_node(repair, "repair_days", parts, nodes, np.nan)
        site_days[~np.isnan(option_days)[nodes.part]] = np.nan
        others = repair.take(~among(repair["part"], parts["part"][decided]))
        rows = Table.of(
            repair.spec,
            repair.origin,
            part=np.concatenate([others["part"], parts["part"][nodes.part[own]]]),
            site=np.concatenate([others["site"], nodes.sites.names[nodes.site[own]]]),
            fraction=np.concatenate([others["fraction"], self.working(nodes)[own]]),
            repair_days=np.concatenate([others["repair_days"], site_days[own]]),
        )
        return parts.changed(policy=policy, repair_days=self.value("repair_days", parts["repair_days"])), rows


def echelon_named(text: str) -> int:
    word = text.strip().lower()
    if word in ("discard", "scrap"):
        return DISCARD
    found = _ECHELON.fullmatch(word)
    return int(found[1]) if found else _UNREADABLE


def shown(echelon: int) -> str:
    """Return an echelon as `repair_at` has it."""
    return "discard" if echelon == DISCARD else str(echelon)


def _echelons(table: Table, nodes: Nodes, findings: Findings) -> Ints:
    sites = nodes.sites
    echelon = np.array([echelon_named(text) for text in table["repair_at"]], dtype=np.int64)
    deepest = int(max(sites.depth.max(), nodes.depth.max())) + 1
    for row in np.flatnonzero((echelon == _UNREADABLE) | (echelon > deepest)):
        text = table["repair_at"][row]
        why = "is neither discard nor an echelon, where 1 is the top"
        if echelon[row] > deepest:
            why = f"is no echelon of this network, which has {count(deepest, 'echelon')}"
        elif text in sites.names:
            why += f"; that site is at echelon {sites.depth[sites.names == text][0] + 1}"
        else:
            why += nearest(text, ["discard"])
        findings.errors.append(table.at(row, "repair_at").note("bad-cell", f'"{text}" {why}', value=text))
    return np.where(echelon > deepest, _UNREADABLE, echelon)


def _needs(table: Table, resources: Table, findings: Findings) -> Bools:
    """Return the resources that each row needs, as rows × resources. A cell may list several."""
    known = resources["resource"]
    needs = np.zeros((len(table), len(resources)), bool)
    numeric = resources.numeric_names | table.numeric_names
    for cell in dict.fromkeys(table["resource"][table.given("resource")]):
        listed = [cell] if cell in known else [*filter(None, _BETWEEN_RESOURCES.split(cell))]
        names = matched(np.array(listed, dtype=object), known, numeric)
        rows = table["resource"] == cell
        for name, number in zip(names, positions(known, names), strict=True):
            if number >= 0:
                needs[rows, number] = True
                continue
            hint = nearest(name, known) if len(known) else "; give a resources table with its cost_per_year"
            text = f'"{name}" is not a known resource{hint}'
            for row in np.flatnonzero(rows):
                findings.errors.append(
                    table.at(row, "resource").note("unknown-name", text, name=name, kind="resource")
                )
    return needs


def _merged(table: Table, option: Ints, first: Ints, findings: Findings) -> Table:
    """Return one row for each option.

    An option may have a row for each of its resources, if they agree on the rest.
    """
    merged = table.take(first)
    named = table.given("resource")
    later = np.arange(len(table)) != first[option]
    clashes = later & ~(named & named[first[option]] & (table["resource"] != merged["resource"][option]))
    for column in ("repair_days", "repair_cost"):
        highest = np.full(len(first), np.nan)
        np.fmax.at(highest, option, table[column])
        differs = np.bincount(option, table[column] < highest[option], len(first)) > 0
        clashes |= later & differs[option]
        merged = merged.changed(**{column: highest})
    for row in np.flatnonzero(clashes):
        first_row = int(merged.rows[option[row]])
        text = (
            f'"{table["part"][row]}", "{table["repair_at"][row]}" is a duplicate of row {first_row}; '
            "the rows of one option may differ only in their resource"
        )
        findings.errors.append(table.at(row, "part").note("duplicate", text, first_row=first_row))
    return merged


def _check_times(table: Table, echelon: Ints, parts: Table, timed: Bools, findings: Findings) -> None:
    part = positions(parts["part"], table["part"])
    discards = echelon == DISCARD
    unbought = ~parts.given("lead_days")[part]
    name = table["part"]
    for row in np.flatnonzero(discards & unbought):
        text = f'"{name[row]}" cannot be discarded, as it has no lead_days in {parts.origin} to buy it anew'
        findings.errors.append(table.at(row, "repair_at").note("no-lead-time", text, part=name[row]))
    findings.errors += unbought_scrap(parts, part[~discards & unbought & (parts["scrap_fraction"][part] > 0)])
    for row in np.flatnonzero(~discards & ~table.given("repair_days") & ~timed[part]):
        text = f'blank, and "{name[row]}" has none in {parts.origin} either'
        findings.errors.append(table.at(row, "repair_days").note("no-repair-time", text, part=name[row]))
    for column in ("repair_days", "repair_cost"):
        idle = discards & (table[column] > 0)
        if idle.any():
            where = Location(table.origin, rows=np.sort(table.rows[idle]), column=column)
            text = (
                f"{table.header(column)} is not used for discard, which takes the part's lead_days and price"
            )
            findings.warnings.append(where.note("ignored-cells", text))


def _without_own_times(parts: Table, timed: Bools) -> Bools:
    policy: Array = np.array([word.lower() for word in parts["policy"]], dtype=object)
    bought = parts.given("lead_days") | parts.given("emergency_days")
    return np.asarray(~timed & (~bought | (policy == "repair")))


def arrange_options(tables: dict[str, Table], parts: Table, nodes: Nodes, findings: Findings) -> Options:
    """Check the options table.

    No option is chosen yet, except that a part with no times of its own takes its highest echelon.
    """
    table = tables["options"]
    resources = tables["resources"]
    repair = tables["repair"]
    resources = resources.take(np.argsort(resources["resource"]))
    echelon = _echelons(table, nodes, findings)
    needed = _needs(table, resources, findings)
    idle = ~needed.any(axis=0)
    if idle.any():
        names = list(resources["resource"][idle])
        findings.warnings.append(
            resources.location().note("unused-resource", f"no option needs {some(names)}", resources=names)
        )
    sound = echelon != _UNREADABLE
    table = table.take(sound)
    echelon = echelon[sound]
    needed = needed[sound]
    part = positions(parts["part"], table["part"])
    places = len(nodes.sites) + 1
    # Sorting by this key puts each part's top echelon first, and discard last.
    key = part * places + (echelon - 1) % places
    _, first, option = np.unique(key, return_index=True, return_inverse=True)
    needs = np.zeros((len(first), len(resources)), bool)
    np.logical_or.at(needs, option, needed)
    table = _merged(table, option, first, findings)
    start = offsets(np.bincount(part[first], None, len(parts)))
    options = Options(table, start, echelon[first], needs, resources, np.full(len(parts), UNCHOSEN))
    if not len(options):
        return options
    timed = parts.given("repair_days") | among(parts["part"], repair["part"][repair.given("repair_days")])
    _check_times(table, options.echelon, parts, timed, findings)
    days = np.where(options.echelon == DISCARD, np.nan, table["repair_days"])
    return replace(
        options,
        table=table.changed(repair_days=days),
        chosen=np.where((options.counts > 0) & _without_own_times(parts, timed), 0, UNCHOSEN),
    )
