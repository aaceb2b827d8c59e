"""Several files of one table, merged by their keys."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from sparopt.arrays import Array, Ints
from sparopt.errors import Findings, noted
from sparopt.tables.references import matched
from sparopt.tables.table import FILE, Table


def stacked(files: Sequence[Table]) -> Table:
    """Return all the files' rows, each of which knows its file. They must have the same columns."""
    named = [
        file if FILE in file.columns else file.changed(**{FILE: np.full(len(file), file.origin, object)})
        for file in files
    ]
    left_out = {name for file in files for name in file.left_out}
    return replace(
        files[0],
        origin=" + ".join(dict.fromkeys(file.origin for file in files)),
        columns={name: np.concatenate([file[name] for file in named]) for name in named[0].columns},
        rows=np.concatenate([file.rows for file in files]),
        readings=tuple(dict.fromkeys(reading for file in files for reading in file.readings)),
        numeric_names=frozenset().union(*(file.numeric_names for file in files)),
        tentative=frozenset().union(*(file.tentative for file in files)),
        left_out={
            name: frozenset().union(*(file.left_out.get(name, ()) for file in files)) for name in left_out
        },
        system=next((file.system for file in files if file.system), ""),
        plant=next((file.plant for file in files if file.plant), ""),
    )


def merged(files: Sequence[Table], findings: Findings, later_wins: bool = False) -> Table:
    """Return one table with a row for each key.

    Two files may fill different cells of a row. Different values for one cell are an error, unless
    `later_wins`.
    """
    # A list by plant takes what a list by part alone says of each part, so it must come first.
    by_plant = files[0].spec.name == "parts" and any(file.given("site").any() for file in files)
    table, *others = sorted(files, key=lambda file: by_plant and not file.given("site").any())
    for other in others:
        key = list(table.spec.key)
        if by_plant and other.given("site").any():
            key.append("site")
        table = _with_file(table, other, key, later_wins, findings) if key else stacked([table, other])
    return table


def _with_file(table: Table, other: Table, key: list[str], later_wins: bool, findings: Findings) -> Table:
    """Merge the rows of `other` into those of `table` that have the same key, and append the rest."""
    if "part" in key:
        other = other.changed(part=matched(other["part"], pd.unique(table["part"]), None))
    both = stacked([table, other])
    codes = replace(both, spec=replace(both.spec, key=tuple(key))).key_codes()
    own = codes[: len(table)]
    theirs = codes[len(table) :]
    distinct, first = np.unique(theirs, return_index=True)
    place = pd.Index(distinct).get_indexer(own)
    # Each row of `table` that has a match, and that match, both as rows of `both`.
    rows = np.flatnonzero(place >= 0)
    sources = first[place[rows]] + len(table)
    columns = {}
    for name in both.columns.keys() - {FILE, *key}:
        if not other.given(name).any():
            continue
        offered = both.given(name)[sources]
        given = both.given(name)[rows]
        if not later_wins and name != "name":
            clash = offered & given & _differs(both[name][rows], both[name][sources])
            findings.errors += _clashes(both, name, rows[clash], sources[clash])
        taken = offered & (~given | later_wins)
        columns[name] = both[name].copy()
        columns[name][rows[taken]] = both[name][sources[taken]]
    return both.changed(**columns).take(np.setdiff1d(np.arange(len(both)), sources))


def _differs(one: Array, other: Array) -> Array:
    return np.asarray(one != other if one.dtype == object else ~np.isclose(one, other, rtol=1e-9, atol=0))


def _clashes(both: Table, name: str, rows: Ints, sources: Ints) -> list[str]:
    def shown(index: int) -> str:
        return f'"{both[name][index]}"' if both[name].dtype == object else f"{both[name][index]:,.10g}"

    subject = both[both.spec.key[0]]
    return [
        noted(
            "clash",
            f'{both.at(source, name)}: {shown(source)} for "{subject[row]}", but {both[FILE][row]}, row '
            f"{both.rows[row]} has {shown(row)}. Leave out one of the files, or ignore that column in one",
            files=[both[FILE][row], both[FILE][source]],
            column=name,
        )
        for row, source in zip(rows, sources, strict=True)
    ]
