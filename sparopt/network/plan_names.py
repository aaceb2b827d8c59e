"""Matching a plan's names to a model whose parts and sites may have come or gone since."""

import re
from typing import NamedTuple

import numpy as np

from sparopt.arrays import Array, Bools
from sparopt.errors import Findings, Weight, nearest, noted, quoted, some
from sparopt.network.model import Network
from sparopt.network.nodes import Pairs
from sparopt.tables.references import among, matched, resolved
from sparopt.tables.table import Table

_LEAST_MATCH = 0.2  # A plan that shares less than this with the model, on both sides, is for another model.
_ROUNDED_NUMBER = re.compile(r"\d(?:[.,]\d+)?E\+\d+", re.IGNORECASE)  # As a spreadsheet saves a long one.


class Split(NamedTuple):
    """A plan's rows, by whether the model still has their part and their site."""

    kept: Table
    gone: Table


def _known(network: Network) -> dict[str, Array]:
    replaced = list(network.given["parts"].successors)
    return {"part": np.array([*network.parts["part"], *replaced], object), "site": network.sites.names}


def _candidates(plan: Table, column: str, known: Array) -> Array:
    """Return the names that an unknown one may stand for.

    A part that the plan also has under its exact name is left out: its twin was a duplicate, and is gone.
    """
    return known[~among(known, plan.names(column))] if column == "part" else known


def _warn_of_spellings(plan: Table, column: str, names: Array, findings: Findings) -> None:
    differs = names != plan[column]
    taken = dict(zip(plan[column][differs], names[differs], strict=True))
    if taken:
        text = f"{quoted(taken, 3)} is taken as {quoted(taken.values(), 3)}, as the model writes it"
        findings.warnings.append(plan.location(column).note("plan-names-respelt", text, names=taken))


def respelt(network: Network, plan: Table, findings: Findings) -> Table:
    """Return the plan with the model's spelling of each name that has only lost its zeros or its case."""
    numeric = {"part": network.parts.numeric_names, "site": network.sites.table.numeric_names}
    for column, known in _known(network).items():
        if among(plan.names(column), known).all():
            continue
        plan = plan.changed(**{column: matched(plan[column], known, numeric[column] | plan.numeric_names)})
        alike = matched(plan[column], _candidates(plan, column, known), None)
        names = np.where(among(plan[column], known), plan[column], alike)
        _warn_of_spellings(plan, column, names, findings)
        plan = plan.changed(**{column: names})
    return plan


def _bare(name: str) -> str:
    """Return a name without its case, its punctuation and the zeros that pad its numbers."""
    return "".join(word.lstrip("0") for word in re.findall(r"\d+|[^\W\d_]+", name.casefold()))


def _garbled(plan: Table, column: str, known: Array, unknown: Bools) -> Bools:
    """Return the rows whose unknown name is more likely to be damaged than gone."""
    candidates = {_bare(name) for name in _candidates(plan, column, known)}
    names = [
        name
        for name in set(plan[column][unknown])
        if _bare(name) in candidates or _ROUNDED_NUMBER.fullmatch(name)
    ]
    return among(plan[column], np.array(names, object))


def _require_a_match(network: Network, plan: Table, unknown: dict[str, Bools], findings: Findings) -> None:
    kept = ~(unknown["part"] | unknown["site"])
    named = among(network.parts["part"], plan["part"][kept])
    if max(kept.mean(), named.mean()) >= _LEAST_MATCH:
        return
    column = max(unknown, key=lambda name: unknown[name].sum())
    names = list(dict.fromkeys(plan[column][unknown[column]]))
    text = (
        f"the model has the part and site of {kept.sum():,} of its {len(plan):,} rows, so it seems to be a "
        f"plan for another model; it has the {column} {quoted(names, 3)}, "
        f"where the model has {quoted(_known(network)[column], 3)}"
    )
    fields = {"matched": int(kept.sum()), "kind": column, "names": names}
    findings.errors.append(plan.location().note("plan-for-another-model", text, **fields))


def _gone_warning(plan: Table, column: str, known: Array, unknown: Bools) -> str:
    names = list(dict.fromkeys(plan[column][unknown]))
    hint = nearest(names[0], _candidates(plan, column, known), 0.8) if len(names) == 1 else ""
    text = (
        f"{plan.origin}: the model has no {column} {quoted(names)}, so the plan's stock "
        f"{'of that part' if column == 'part' else 'there'} is taken as gone, and is left out{hint}"
    )
    return noted("plan-names-gone", text, Weight.CHANGES_ANSWER, file=plan.origin, kind=column, names=names)


def without_the_gone(network: Network, plan: Table, findings: Findings) -> Split:
    """Set aside the rows of parts and sites that the model no longer has, with a warning.

    It is an error if a name looks damaged, or if next to nothing is left.
    """
    known = {"part": network.parts["part"], "site": network.sites.names}
    unknown = {column: ~among(plan[column], names) & plan.given(column) for column, names in known.items()}
    gone = unknown["part"] | unknown["site"]
    if not gone.any():
        return Split(plan, plan.take(gone))
    errors_before = len(findings.errors)
    for column, names in known.items():
        garbled = _garbled(plan, column, names, unknown[column])
        resolved(plan.take(garbled), column, names, column, findings)
    if len(findings.errors) == errors_before:
        _require_a_match(network, plan, unknown, findings)
    if len(findings.errors) == errors_before:
        findings.warnings += [
            _gone_warning(plan, column, names, unknown[column])
            for column, names in known.items()
            if unknown[column].any()
        ]
    return Split(plan.take(~gone), plan.take(gone))


def warn_of_the_gone(network: Network, plan: Table, findings: Findings) -> None:
    """Warn of the parts and sites in a plan that the model lacks, however many they are."""
    for column, known in {"part": network.parts["part"], "site": network.sites.names}.items():
        unknown = ~among(plan[column], known)
        if unknown.any():
            findings.warnings.append(_gone_warning(plan, column, known, unknown))


def holds_erp_levels(plan: Table) -> bool:
    """Return whether a plan was given as minima and maxima."""
    return plan.has("current_min") or plan.has("current_max")


def lists_zeros(plan: Table) -> bool:
    """Return whether a plan has a row even where it holds nothing, as a workbook and ERP levels do."""
    headers = {reading.header for reading in plan.readings}
    return holds_erp_levels(plan) or {"pipeline", "twait_hours"} <= headers


def has_names(network: Network, named: Pairs, sites_too: bool) -> Bools:
    """Return the nodes whose part is among those `named`, and if `sites_too`, whose site is."""
    nodes = network.nodes
    has_site = np.isin(nodes.site, named.site) if sites_too else True
    return np.asarray(np.isin(nodes.part, named.part) & has_site)


def warn_of_lacking_rows(network: Network, origin: str, lacking: Bools, findings: Findings) -> None:
    """Warn of the nodes with demand that a plan does not have. Whole sites and parts are named as such."""
    nodes = network.nodes
    in_use = network.flow.demand > 0
    lacking = lacking & in_use
    if not lacking.any():
        return
    whole_sites = nodes.any_by_site(lacking) & ~nodes.any_by_site(in_use & ~lacking)
    whole_parts = nodes.any_by_part(lacking & ~whole_sites[nodes.site]) & ~nodes.any_by_part(
        in_use & ~lacking
    )
    others = network.names_of(np.flatnonzero(lacking & ~whole_sites[nodes.site] & ~whole_parts[nodes.part]))
    sites = network.sites.names[whole_sites].tolist()
    parts = network.parts["part"][whole_parts].tolist()
    names = [f"the site {site}" for site in sites]
    names += [f"the part {part}" if sites else part for part in parts]
    names += [f"{part} at {site}" for part, site in zip(others["part"], others["site"], strict=True)]
    text = f"{origin} has no row for {some(names)}, and is taken to hold none"
    parts += dict.fromkeys(others["part"])
    findings.warn("plan-lacks-rows", text, Weight.CHANGES_ANSWER, file=origin, parts=parts, sites=sites)
