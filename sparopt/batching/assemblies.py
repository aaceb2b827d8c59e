"""A sub-part that fails less makes its assemblies fail less, so a what-if carries its rate up to them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from sparopt.api.models import read
from sparopt.arrays import Bools, Floats
from sparopt.batching.scenarios import Change
from sparopt.errors import Findings, Weight, noted, some
from sparopt.model import network_of
from sparopt.network.structure import Structure, stated_rates
from sparopt.network.sub_part_rates import assembly_factors
from sparopt.tables.references import positions

_HOURLY_RATES = ("mtbf_hours", "failures_per_million_hours")
_RATES = (*_HOURLY_RATES, "demand_per_year")


def _named_by(changes: Sequence[Change], structure: Structure) -> Bools:
    """A change that names no part is of every part."""
    names = [dict(change.rows).get("part") for change in changes]
    return np.array([None in names or part in names for part in structure.parts["part"]], dtype=bool)


def reaches_only_a_share(change: Change, structure: Structure) -> bool:
    """Whether it is a factor on the rate of a sub-part that has none but its share of its assemblies'."""
    if change.column not in _HOURLY_RATES or change.factor is None or set(dict(change.rows)) != {"part"}:
        return False
    if change.column == "mtbf_hours" and not change.factor:
        return False
    unrated = structure.child[np.isnan(structure.rate[structure.child])]
    return dict(change.rows)["part"] in structure.parts["part"][unrated]


def _by_shares(changes: Sequence[Change], structure: Structure) -> Floats:
    """The factor that the changes put on each such sub-part."""
    factors = np.ones(len(structure.parts))
    for change in changes:
        if change.factor is not None and reaches_only_a_share(change, structure):
            factor = 1 / change.factor if change.column == "mtbf_hours" else change.factor
            factors[_named_by([change], structure)] *= factor
    return factors


def _scale_rates(tables: dict[str, pd.DataFrame], factors: "pd.Series[float]") -> list[str]:
    """Returns the parts that had a rate to change."""
    changed: list[str] = []
    for name in ("parts", "rates", "demand"):
        table = tables.get(name, pd.DataFrame())
        for column in table.columns.intersection(list(_RATES)):
            factor = table["part"].map(factors).astype(float)
            present = table[column].astype(float)
            table[column] = present / factor if column == "mtbf_hours" else present * factor
            changed += table["part"][present.notna() & (factor != 1)].tolist()
    return list(dict.fromkeys(changed))


def _scale_shares(table: pd.DataFrame, structure: Structure, factors: Floats) -> None:
    """The other sub-parts then fail as often as before."""
    names = structure.parts["part"]
    links = zip(names[structure.parent], names[structure.child], strict=True)
    by_link = dict(zip(links, factors, strict=True))
    by_row = [by_link.get(link, 1.0) for link in zip(table["parent"], table["part"], strict=True)]
    table["share"] = (table["share"].astype(float) * by_row).clip(upper=1.0)


def _only_at_a_site(changes: Sequence[Change], structure: Structure, sub_parts: Bools) -> list[str]:
    local = [change for change in changes if {"part", "site"} <= set(dict(change.rows))]
    names = structure.parts["part"][_named_by(local, structure) & sub_parts].tolist()
    text = (
        f"the rate of {some(names)} at one site does not reach its assemblies, in which a sub-part has one "
        "share for all sites; change the assembly's rate at that site"
    )
    return [noted("sub-part-rate-at-site", text, Weight.CHANGES_ANSWER, parts=names)] if names else []


def follow_sub_parts(
    tables: dict[str, pd.DataFrame], changes: Sequence[Change], structure: Structure
) -> list[str]:
    """Carry the changes, which `tables` have had, up to the assemblies. Returns the warnings that say so.

    `structure` is that of the model before the changes.
    """
    names = structure.parts["part"]
    hourly = [change for change in changes if change.column in _HOURLY_RATES]
    for_all_sites = [change for change in hourly if "site" not in dict(change.rows)]
    set_itself = _named_by(for_all_sites, structure)
    sub_parts = np.isin(np.arange(len(names)), structure.child)
    notes = _only_at_a_site(hourly, structure, sub_parts)
    if set_itself.all() or not (set_itself & sub_parts).any():
        return notes
    edited = network_of(read(tables)).parts
    edited_rates = stated_rates(edited, Findings())[positions(edited["part"], names)]
    factors = assembly_factors(structure, edited_rates, _by_shares(changes, structure), set_itself)
    by_part = pd.Series(factors.rates, names)
    followed = _scale_rates(tables, by_part)
    if "share" in tables.get("structure", ()):
        _scale_shares(tables["structure"], structure, factors.shares)
    if followed:
        sizes = some([f"{name} by {100 * (by_part[name] - 1):+.3g}%" for name in followed])
        text = f"an assembly fails when its sub-parts do, so the what-if also changes the rate of {sizes}"
        notes.append(noted("assembly-follows", text, Weight.CHANGES_ANSWER, parts=followed))
    return notes
