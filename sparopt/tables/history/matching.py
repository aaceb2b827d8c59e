"""A history's parts and sites, under the model's own names."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from sparopt.arrays import Array, Bools
from sparopt.errors import Findings, Note, Weight, count, noted, refusal, some, typed
from sparopt.tables.accounting import leave_out
from sparopt.tables.references import among, matched
from sparopt.tables.schema import ONLY_SITE
from sparopt.tables.table import Table


class Places(NamedTuple):
    """What a history's names are matched with."""

    parts: Table
    sites: Table
    carried: Table | None  # Where an export lists parts by plant: the pairs that it lists.


def in_the_model(
    table: Table, kept: Bools, places: Places, is_log: bool, findings: Findings
) -> tuple[Table, Bools, bool]:
    """Match a history's parts and sites with the model's.

    Returns the table under the model's names, which rows count, and whether some rows now share a part and a
    site.
    """
    parts, sites, _ = places
    numeric = table.numeric_names | parts.numeric_names
    known = np.array([*parts["part"], *parts.successors, *parts.left_out.get("part", ())], dtype=object)
    part = matched(table["part"], known, None if is_log else numeric)
    gone = among(part, known[len(parts) + len(parts.successors) :])
    gone |= among(table["site"], np.array([*sites.left_out.get("site", ())], dtype=object))
    leave_out(table, kept & gone, "its part or its site was left out", findings)
    kept = kept & ~gone
    replaced = among(part, known[len(parts) : len(parts) + len(parts.successors)])
    if replaced.any():
        part[replaced] = [parts.successors[name] for name in part[replaced]]
    table = table.changed(part=part)
    if is_log:
        kept = _of_listed_parts(table, kept, parts, findings)
    site, pooling = _sites_in_the_model(table, kept, places, is_log, findings)
    return table.changed(site=site), kept, bool(pooling or replaced.any())


def _of_listed_parts(table: Table, kept: Bools, parts: Table, findings: Findings) -> Bools:
    """Return the kept rows whose part is in the parts list, and warn of the others."""
    strange = kept & ~among(table["part"], parts["part"])
    if not strange.any():
        return kept
    names = dict.fromkeys(table["part"][strange])
    if not (kept & ~strange).any():
        text = f"{table.origin}: none of its parts ({some(names)}) is in {parts.origin}"
        raise refusal("unlisted-parts", text, file=table.origin, parts=list(names))
    text = (
        f"{table.origin}: {count(len(names), 'part')} that {parts.origin} lacks, with "
        f"{np.nansum(table['failures'][strange]):,.6g} units, left out: {some(names)}"
    )
    findings.warnings.append(
        noted("unlisted-parts", text, Weight.CHANGES_ANSWER, file=table.origin, parts=list(names))
    )
    leave_out(table, strange, "its part is not in the parts list", findings)
    return kept & ~strange


def _sites_in_the_model(
    table: Table, kept: Bools, places: Places, is_log: bool, findings: Findings
) -> tuple[Array, bool]:
    """Return each row's site, which is blank where its part's demand is pooled; and whether any is."""
    sites = places.sites
    site = table["site"]
    if len(sites):
        numeric = table.numeric_names | places.parts.numeric_names | sites.numeric_names
        site = matched(site, sites["site"], numeric if places.carried is None else None)
    foreign = (
        kept & (site != "") & ~among(site, sites["site"] if len(sites) else np.array([ONLY_SITE], object))
    )
    pooling = bool(foreign.any() and (is_log or len(sites) < 2 or "site" in table.tentative))
    if pooling:
        note = _pooling_note(table, list(dict.fromkeys(site[foreign])), places)
        if note:
            findings.warnings.append(note)
    if places.carried is not None and not foreign.any():
        any_unplaced = bool((kept & (site == "")).any())
        return _placed(table.changed(site=site), kept, places.carried, findings), any_unplaced
    if pooling or is_log:  # A part's rows must be all by site, or all for the sites together.
        together = foreign | (kept & (site == "")) | (len(sites) < 2)
        site = np.where(among(table["part"], table["part"][together]), "", site)
    return site, pooling


def _pooling_note(table: Table, names: list[str], places: Places) -> Note | None:
    """Return the warning that sites are pooled.

    There is none for a lone plant that the parts list names too.
    """
    if names == [places.parts.plant]:
        return None
    text = f"{table.origin}: the model has no site {some(names)}, so demand there is pooled"
    fields = {"file": table.origin, "sites": names}
    if table.instructions.plants == "pooled" or (len(names) == 1 and len(places.sites) < 2):
        return Note(text, Weight.USUAL, code="pooled", fields=fields)
    rule = f"{table.header('site')}={names[0]}"
    advice = f"{typed('--where', rule)} keeps one alone"
    if not len(places.sites):
        advice += ", and --plants separate plans each for itself"
    return Note(f"{text}; {advice}", code="pooled", fields=fields, plain=text)


def _placed(table: Table, kept: Bools, carried: Table, findings: Findings) -> Array:
    """Return each row's site.

    A row that names no plant goes to the one that uses most of its part, or to one that carries it.
    """
    site = table["site"]
    unplaced = kept & (site == "")
    if not unplaced.any():
        return site
    named = kept & ~unplaced
    use = pd.Series(table["failures"][named]).groupby([table["part"][named], site[named]]).sum()
    first_carrying = dict(zip(carried["part"][::-1], carried["site"][::-1], strict=True))
    using_most = dict(use.sort_values().index.tolist())
    home = first_carrying | using_most
    site = site.copy()
    site[unplaced] = [home.get(part, "") for part in table["part"][unplaced]]
    text = (
        f"{table.origin}, row {some(table.rows[unplaced])}: no site is named, so these count where "
        "their part is used most"
    )
    findings.warnings.append(noted("no-site", text, Weight.CHANGES_ANSWER, file=table.origin))
    return site
