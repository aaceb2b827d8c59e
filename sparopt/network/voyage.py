"""One site cut off for some days, as a model of its own.

With nothing coming back, a part's backorders at the end are (demand over the days - stock)+. So are those
of a part that is reordered with that lead time, and so every command can work on the voyage.
"""

import numpy as np

from sparopt.arrays import Bools, Floats
from sparopt.errors import Findings, Weight, nearest, refusal, some
from sparopt.network.building import build_network
from sparopt.network.model import Network
from sparopt.tables.references import among
from sparopt.tables.schema import DEMAND, FLEET, MODEL_TABLES, SETTINGS, SITES, STRUCTURE, UNNAMED_SYSTEM
from sparopt.tables.settings import with_settings
from sparopt.tables.table import Table
from sparopt.units import HOURS_PER_YEAR

_LIFE = ("life_hours", "life_days", "weibull_shape")
_KEPT = f"part price name weight volume variance_to_mean critical_fraction use_unit {' '.join(_LIFE)}"


def _site(network: Network, name: str | None) -> int:
    """Return the site that is named, or else the only one that operates anything."""
    names = network.sites.names
    fleet = network.fleet
    used = network.nodes.any_by_site(network.flow.own)
    if fleet.count.sum():
        used = np.bincount(fleet.site, fleet.count, len(names)) > 0
    if name is None:
        if used.sum() != 1:
            text = f"a kit is for one site; give --site, one of {some(names[used], 20)}"
            raise refusal("missing-flag", text, flag="--site", choices=list(names[used]))
        return int(np.argmax(used))
    if name not in names:
        text = f'--site: "{name}" is not a known site{nearest(name, names)}'
        raise refusal("unknown-name", text, flag="--site", name=name, kind="site")
    if name not in names[used]:
        text = f'--site: nothing operates at "{name}"; choose from {some(names[used], 20)}'
        raise refusal("bad-choice", text, flag="--site", value=name, choices=list(names[used]))
    return int(np.argmax(names == name))


def _only(table: Table, rows: Bools, kept: str, **columns: np.ndarray) -> Table:
    """Return these rows, with their places in the user's file, and blank but for these columns."""
    table = table.take(rows)
    clean = Table.of(table.spec, "", **{name: table[name] for name in kept.split()} | columns)
    return table.changed(**clean.columns)


def _systems(network: Network, site: int) -> tuple[dict[str, Table], Bools, Floats, Floats]:
    """Return the fleet and structure there, which parts are aboard, their failure rates, and their other
    demand.
    """
    fleet = network.fleet
    structure = network.structure
    names = network.parts["part"]
    own = network.nodes.by_part_at(site, network.flow.own)
    if not fleet.count.sum():
        one = Table.of(
            FLEET,
            site=network.sites.names[[site]],
            system=[UNNAMED_SYSTEM],
            count=[1],
            hours_per_year=[HOURS_PER_YEAR],
        )
        fitted = Table.of(STRUCTURE, parent=[UNNAMED_SYSTEM] * np.count_nonzero(own), part=names[own > 0])
        return {"fleet": one, "structure": fitted}, own > 0, own / HOURS_PER_YEAR, 0 * own
    rows = (fleet.site == site) & (fleet.count > 0)
    links = network.tables["structure"]
    aboard = np.asarray(fleet.removals[:, rows].any(axis=1))
    on_a_system = among(links["parent"], structure.systems[fleet.system[rows]])
    direct = on_a_system & among(links["part"], names[aboard])
    # Without `required` it may be a parts list's own note, which a structure table would refuse.
    links = links.changed(redundancy=np.where(links.given("required"), links["redundancy"], ""))
    tables = {
        "fleet": _only(fleet.table, rows, "site system count hours_per_year cycles_per_year km_per_year"),
        "structure": links.take(direct),
    }
    other = own - fleet.removals[:, rows].sum(axis=1)
    other *= other > 1e-12 * own
    return tables, aboard, np.nan_to_num(network.nodes.by_part_at(site, network.site_failure_rate)), other


def _warn_of_floors_ashore(network: Network, site: int, aboard: Bools, findings: Findings) -> None:
    """Warn of each min at the site that is for a part which the kit does not hold."""
    overridden = network.overrides.sets("min") if network.overrides else np.zeros(len(network.nodes), bool)
    for table, its_own in (("stock", ~overridden), ("overrides", overridden)):
        floored = (network.nodes.by_part_at(site, network.least * its_own) > 0) & ~aboard
        if floored.any():
            names = list(network.parts["part"][floored])
            text = (
                f"not used for {some(names)}; "
                "nothing is repaired, so a kit holds only the parts that are removed from the systems"
            )
            place = network.tables[table].location("min")
            findings.warnings.append(place.note("ignored-cells", text, Weight.CHANGES_ANSWER, parts=names))


def _overrides_aboard(network: Network, site_name: str, aboard: Bools, findings: Findings) -> Table:
    """Return the overrides that limit the kit."""
    table = network.tables["overrides"]
    here = (table["site"] == site_name) | ~table.given("site")
    here &= among(table["part"], network.parts["part"][aboard])
    in_lots = here & (table["order_quantity"] > 1)
    if in_lots.any():
        place = table.location("order_quantity", in_lots)
        findings.warnings.append(place.note("ignored-cells", "not used, as nothing is ordered on a voyage"))
    return _only(table, here & (table.given("min") | table.given("max")), "part site min max reason until")


def voyage(network: Network, days: float, site_name: str | None, findings: Findings) -> Network:
    """Return the model of one site that is cut off for so many days."""
    site = _site(network, site_name)
    parts = network.parts
    name = network.sites.names[site]
    tables, aboard, rate, other = _systems(network, site)
    if not aboard.any():
        text = f'no part is removed from the systems at "{name}", so a kit has nothing to cover'
        raise refusal("empty-kit", text, site=name)
    if not network.fleet.count.sum():
        event = "no part runs out"
        if (parts["critical_fraction"][aboard] < 1).any():
            event = "no critical demand goes unmet; a part with a critical_fraction under 1 may still run out"
        findings.warn(
            "kit-without-fleet", f"with no fleet, the confidence is that {event}", Weight.CHANGES_ANSWER
        )
        by_the_hour = np.full(len(rate), "", object)
        parts = parts.changed(use_unit=by_the_hour, **dict.fromkeys(_LIFE, np.nan * rate))
    apart = (other > 0) & ~aboard
    if apart.any():
        names = list(parts["part"][apart])
        text = f"the kit leaves out {some(names)}, whose demand grounds no system"
        findings.warn("left-out-of-kit", text, Weight.CHANGES_ANSWER, parts=names)
    site_cv = network.nodes.by_part_at(site, network.flow.site_cv, np.nan)
    cv = np.where(np.isnan(site_cv), parts["rate_cv"], site_cv)
    columns = {"lead_days": np.full(len(rate), days), "failures_per_million_hours": 1e6 * rate, "rate_cv": cv}
    columns["price"] = network.nodes.by_part_at(site, network.price)
    stock = network.tables["stock"]
    drawn = aboard & (other > 0)
    _warn_of_floors_ashore(network, site, aboard, findings)
    tables |= {
        "parts": _only(
            parts, aboard, _KEPT, **{column: values[aboard] for column, values in columns.items()}
        ),
        "sites": Table.of(SITES, site=[name]),
        "demand": Table.of(
            DEMAND, part=parts["part"][drawn], site=[name] * int(drawn.sum()), demand_per_year=other[drawn]
        ),
        "stock": _only(
            stock,
            (stock["site"] == name) & among(stock["part"], parts["part"][aboard]),
            "part site on_hand min max",
        ),
        "overrides": _overrides_aboard(network, name, aboard, findings),
        "settings": with_settings(Table.of(SETTINGS), cannibalise="yes", currency=network.currency or None),
    }
    blank = {name: Table.of(spec) for name, spec in MODEL_TABLES.items()}
    return build_network(blank | tables, Findings(), as_of=network.as_of)
