"""A seeded generator of synthetic fleets."""

from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.shape import Shape

Tables = dict[str, pd.DataFrame]

_SYSTEM = "jet"
_LOCAL_REPAIR = 0.3  # The chance that a hub or a base can repair a given assembly.
_TOTAL_SHARE = 0.9  # The chance that an assembly's repair needs a sub-part.


def generate(shape: Shape, seed: int = 0) -> Tables:
    """The tables of a model. Fleets with the same seed, hubs and bases have the same sites and systems."""
    rng = np.random.default_rng(seed)
    sites, fleet = (_paired_sites if shape.paired else _sites)(shape, rng), _fleet(shape, rng)
    parts = _parts(shape.parts, rng)
    if shape.used_at:
        return _used_at_few_bases(parts, sites, shape)
    structure = pd.DataFrame({"parent": _SYSTEM, "part": parts["part"], "quantity": 1})
    tables = {"parts": parts, "sites": sites, "fleet": fleet, "structure": structure}
    if shape.sub_parts:
        sub_parts, links = _sub_parts(parts, shape, rng)
        tables["parts"] = pd.concat([parts, sub_parts], ignore_index=True)
        tables["structure"] = pd.concat([structure, links], ignore_index=True)
        tables["repair"] = _local_repair(parts, sites, rng)
    return tables


def _used_at_few_bases(parts: pd.DataFrame, sites: pd.DataFrame, shape: Shape) -> Tables:
    """Shapes that differ only in their number of bases have the same parts, with the same demands."""
    rng = np.random.default_rng(shape.parts)
    rates = rng.lognormal(0.0, 1.2, shape.parts * shape.used_at)
    days = rng.integers(10, 120, shape.parts)
    prices = rng.lognormal(6.0, 1.5, shape.parts).round(2)
    bases = np.concatenate(
        [rng.choice(shape.bases, shape.used_at, replace=False) for _ in range(shape.parts)]
    )
    demand = {
        "part": parts["part"].to_numpy().repeat(shape.used_at),
        "site": np.array(_names("base", shape.bases))[bases],
        "demand_per_year": rates.round(3) + 0.001,
    }
    return {
        "parts": parts[["part"]].assign(price=prices, lead_days=days),
        "sites": sites[["site", "parent"]].assign(transit_days=np.where(sites["parent"].notna(), 3, np.nan)),
        "demand": pd.DataFrame(demand),
    }


def write(tables: Tables, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False)


def _names(stem: str, count: int) -> list[str]:
    return [f"{stem}{n}" for n in range(count)]


def _sites(shape: Shape, rng: np.random.Generator) -> pd.DataFrame:
    hubs = _names("hub", shape.hubs)
    suppliers = hubs or ["depot"]
    parents = ["depot"] * shape.hubs + [suppliers[n % len(suppliers)] for n in range(shape.bases)]
    return pd.DataFrame(
        {
            "site": ["depot", *hubs, *_names("base", shape.bases)],
            "parent": [None, *parents],
            "transit_days": [np.nan, *rng.integers(5, 15, shape.hubs), *rng.integers(2, 11, shape.bases)],
            "return_days": [np.nan, *rng.integers(0, 8, shape.hubs), *rng.integers(0, 5, shape.bases)],
        }
    )


def _paired_sites(shape: Shape, rng: np.random.Generator) -> pd.DataFrame:
    names = ["depot", *_names("hub", shape.bases - 2), *_names("base", shape.bases)]
    return pd.DataFrame(
        {
            "site": names,
            "parent": [None, *(names[n // 2] for n in range(len(names) - 1))],
            "transit_days": [np.nan, *rng.integers(2, 11, len(names) - 1)],
        }
    )


def _fleet(shape: Shape, rng: np.random.Generator) -> pd.DataFrame:
    # At two hours a swap, swapping alone would put 95% availability out of reach from 3,000 parts on.
    mttr_hours = 2 * min(1.0, 1000 / shape.parts)
    return pd.DataFrame(
        {
            "site": _names("base", shape.bases),
            "system": _SYSTEM,
            "count": rng.integers(6, 25, shape.bases),
            "hours_per_year": 2000,
            "mttr_hours": mttr_hours,
            "scheduled_downtime": 0.005,
        }
    )


def _parts(count: int, rng: np.random.Generator) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "part": [f"L{n:06d}" for n in range(count)],
            "price": np.ceil(rng.lognormal(7.53, 1.48, count)),
            "mtbf_hours": np.ceil(rng.lognormal(11.04, 1.25, count)),
            "repair_days": rng.integers(20, 121, count),
            "scrap_fraction": 0.05,
            "lead_days": rng.integers(120, 401, count),
        }
    )


def _sub_parts(
    assemblies: pd.DataFrame, shape: Shape, rng: np.random.Generator
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The sub-parts, and the rows of the structure that fit them."""
    width, count = shape.sub_parts, shape.parts * shape.sub_parts
    assembly, position = np.divmod(np.arange(count), width)
    parent = assemblies["part"].to_numpy()[assembly]
    names = np.array([f"{name}-{n}" for name, n in zip(parent, position, strict=True)], dtype=object)
    borrowed = (rng.random(count) < shape.common) & (assembly > 0)
    for n in np.flatnonzero(borrowed):
        # Borrowing from the same position keeps an assembly's sub-parts distinct.
        names[n] = names[rng.integers(assembly[n]) * width + position[n]]
    shares = _TOTAL_SHARE * rng.dirichlet(np.ones(width), shape.parts).ravel()
    parts = pd.DataFrame(
        {
            "part": names,
            "price": np.ceil(assemblies["price"].to_numpy()[assembly] * rng.uniform(0.2, 1.0, count) / width),
            "repair_days": rng.integers(15, 71, count),
            "scrap_fraction": 0.1,
            "lead_days": rng.integers(90, 251, count),
        }
    )
    links = pd.DataFrame({"parent": parent, "part": names, "quantity": 1, "share": shares.round(6)})
    return parts[~borrowed], links


def _local_repair(assemblies: pd.DataFrame, sites: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    lower = sites["site"].to_numpy()[1:]
    part, site = np.nonzero(rng.random((len(assemblies), len(lower))) < _LOCAL_REPAIR)
    return pd.DataFrame(
        {
            "part": assemblies["part"].to_numpy()[part],
            "site": lower[site],
            "fraction": rng.uniform(0.2, 0.7, len(part)).round(2),
            "repair_days": rng.integers(3, 12, len(part)),
        }
    )
