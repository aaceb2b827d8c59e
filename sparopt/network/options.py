"""Where a part may be repaired, or whether it may be discarded, and the resources that each way needs."""

import re
from dataclasses import dataclass, replace

import numpy as np

from sparopt.arrays import Array, Bools, Floats, Ints, offsets
from sparopt.errors import Findings, count, nearest, some
from sparopt.network.nodes import Nodes
from sparopt.network.placing import by_node
from sparopt.network.sites import Sites
from sparopt.tables.references import among, matched, positions
from sparopt.tables.table import Table

DISCARD = 0  # In place of an echelon.
UNCHOSEN = -1  # The part is resupplied as the other tables say.
_UNREADABLE = -1
_ECHELON = re.compile(r"(?:echelon|level)?\s*0*([1-9]\d{0,5})(?:[.,]0*)?")
_BETWEEN_RESOURCES = re.compile(r"\s*[;,+|]\s*")


@dataclass(frozen=True)
class Options:
    """Those of each part are together: the top echelon first, and discard last."""

    table: Table  # One row for each.
    start: Ints  # Of each part's.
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
        """Their options."""
        return (self.start[:-1] + self.chosen)[self.decided]

    @property
    def labels(self) -> Array:
        """Each part's `repair_at`, or a blank."""
        labels = np.full(len(self.chosen), "", object)
        labels[self.decided] = [shown(each) for each in self.echelon[self.taken]]
        return labels

    def value(self, column: str, otherwise: Floats) -> Floats:
        """Each part's, from its chosen option where that gives one."""
        values = otherwise.copy()
        values[self.decided] = self.table.take(self.taken).filled(column, otherwise[self.decided])
        return values

    def working(self, nodes: Nodes) -> Bools:
        """The nodes at which the chosen option deals with the units that arrive. A top site discards."""
        deepest = np.zeros(len(self.chosen), np.int64)
        deepest[self.decided] = np.maximum(self.echelon[self.taken], 1)
        return np.asarray(nodes.depth < deepest[nodes.part])

    def in_use(self, nodes: Nodes, demand: Floats) -> Bools:
        """Where each resource is paid for, as resources × sites."""
        busy = np.flatnonzero(self.working(nodes) & (demand > 0))
        option = (self.start[:-1] + self.chosen)[nodes.part[busy]]
        user, resource = np.nonzero(self.needs[option])
        paid = np.zeros((len(self.resources), len(nodes.sites)), bool)
        paid[resource, nodes.site[busy[user]]] = True
        return paid

    def written_out(self, parts: Table, repair: Table, nodes: Nodes) -> tuple[Table, Table]:
        """The parts and repair tables that say the same as the chosen options."""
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
    if (word := text.strip().lower()) in ("discard", "scrap"):
        return DISCARD
    return int(found[1]) if (found := _ECHELON.fullmatch(word)) else _UNREADABLE


def shown(echelon: int) -> str:
    """As `repair_at` has it."""
    return "discard" if echelon == DISCARD else str(echelon)


def _echelons(table: Table, sites: Sites, findings: Findings) -> Ints:
    echelon = np.array([echelon_named(text) for text in table["repair_at"]], dtype=np.int64)
    deepest = int(sites.depth.max()) + 1
    for n in np.flatnonzero((echelon == _UNREADABLE) | (echelon > deepest)):
        text, why = table["repair_at"][n], "is neither discard nor an echelon, where 1 is the top"
        if echelon[n] > deepest:
            why = f"is no echelon of this network, which has {count(deepest, 'echelon')}"
        elif text in sites.names:
            why += f"; that site is at echelon {sites.depth[sites.names == text][0] + 1}"
        else:
            why += nearest(text, ["discard"])
        findings.errors.append(f'{table.at(n, "repair_at")}: "{text}" {why}')
    return np.where(echelon > deepest, _UNREADABLE, echelon)


def _needs(table: Table, resources: Table, findings: Findings) -> Bools:
    """rows × resources. A cell may list several."""
    known, needs = resources["resource"], np.zeros((len(table), len(resources)), bool)
    numeric = resources.numeric_names | table.numeric_names
    for cell in dict.fromkeys(table["resource"][table.given("resource")]):
        listed = [cell] if cell in known else [*filter(None, _BETWEEN_RESOURCES.split(cell))]
        names, rows = matched(np.array(listed, dtype=object), known, numeric), table["resource"] == cell
        for name, number in zip(names, positions(known, names), strict=True):
            if number >= 0:
                needs[rows, number] = True
                continue
            hint = nearest(name, known) if len(known) else "; give a resources table with its cost_per_year"
            findings.errors += [
                f'{table.at(n, "resource")}: "{name}" is not a known resource{hint}'
                for n in np.flatnonzero(rows)
            ]
    return needs


def _merged(table: Table, option: Ints, first: Ints, findings: Findings) -> Table:
    """An option may have a row for each of its resources, if they agree on the rest."""
    merged, named = table.take(first), table.given("resource")
    later = np.arange(len(table)) != first[option]
    clashes = later & ~(named & named[first[option]] & (table["resource"] != merged["resource"][option]))
    for column in ("repair_days", "repair_cost"):
        highest = np.full(len(first), np.nan)
        np.fmax.at(highest, option, table[column])
        differs = np.bincount(option, table[column] < highest[option], len(first)) > 0
        clashes |= later & differs[option]
        merged = merged.changed(**{column: highest})
    findings.errors += [
        f'{table.at(n, "part")}: "{table["part"][n]}", "{table["repair_at"][n]}" is a duplicate of row '
        f"{merged.rows[option[n]]}; the rows of one option may differ only in their resource"
        for n in np.flatnonzero(clashes)
    ]
    return merged


def _check_times(table: Table, echelon: Ints, parts: Table, timed: Bools, findings: Findings) -> None:
    part, discards = positions(parts["part"], table["part"]), echelon == DISCARD
    unbought, name = ~parts.given("lead_days")[part], table["part"]
    findings.errors += [
        f'{table.at(n, "repair_at")}: "{name[n]}" cannot be discarded, as it has no lead_days in '
        f"{parts.origin} to buy it anew"
        for n in np.flatnonzero(discards & unbought)
    ]
    findings.errors += [
        f'{parts.at(n, "lead_days")}: blank, but "{parts["part"][n]}" has scrap that must be bought anew'
        for n in part[~discards & unbought & (parts["scrap_fraction"][part] > 0)]
    ]
    findings.errors += [
        f'{table.at(n, "repair_days")}: blank, and "{name[n]}" has none in {parts.origin} either'
        for n in np.flatnonzero(~discards & ~table.given("repair_days") & ~timed[part])
    ]
    for column in ("repair_days", "repair_cost"):
        if (idle := discards & (table[column] > 0)).any():
            findings.warnings.append(
                f"{table.origin}, row {some(np.sort(table.rows[idle]))}: {table.header(column)} is not used "
                "for discard, which takes the part's lead_days and price"
            )


def _without_own_times(parts: Table, timed: Bools) -> Bools:
    policy: Array = np.array([word.lower() for word in parts["policy"]], dtype=object)
    bought = parts.given("lead_days") | parts.given("emergency_days")
    return np.asarray(~timed & (~bought | (policy == "repair")))


def arrange_options(tables: dict[str, Table], parts: Table, sites: Sites, findings: Findings) -> Options:
    """None is chosen yet, but that a part with no times of its own takes its highest echelon."""
    table, resources, repair = tables["options"], tables["resources"], tables["repair"]
    resources = resources.take(np.argsort(resources["resource"]))
    echelon, needed = _echelons(table, sites, findings), _needs(table, resources, findings)
    if (idle := ~needed.any(axis=0)).any():
        findings.warnings.append(f"{resources.origin}: no option needs {some(resources['resource'][idle])}")
    sound = echelon != _UNREADABLE
    table, echelon, needed = table.take(sound), echelon[sound], needed[sound]
    part, places = positions(parts["part"], table["part"]), len(sites) + 1
    _, first, option = np.unique(part * places + (echelon - 1) % places, True, True)
    needs = np.zeros((len(first), len(resources)), bool)
    np.logical_or.at(needs, option, needed)
    table, start = (
        _merged(table, option, first, findings),
        offsets(np.bincount(part[first], None, len(parts))),
    )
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
