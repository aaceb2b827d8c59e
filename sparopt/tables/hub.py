"""--hub: one site, old or new, becomes the parent of all other top sites."""

from dataclasses import replace

import numpy as np

from sparopt.errors import Findings, code_of, fields_of, nearest
from sparopt.tables.instructions import Instructions
from sparopt.tables.references import matched
from sparopt.tables.table import FILE, Table

_LIKE_A_SITE = 0.8  # How close a new hub's name must be to a site's to draw a warning, from 0 to 1.


def _with_row_for(sites: Table, hub: str, findings: Findings) -> Table:
    hint = nearest(hub, sites["site"], _LIKE_A_SITE)
    if hint:
        findings.warn("hub-is-new", f'--hub: "{hub}" is taken as a new site{hint}', flag="--hub", site=hub)
    blank = Table.of(sites.spec, site=[hub]).changed(**{FILE: np.array(["--hub"], object)})
    columns = {name: np.append(cells, blank[name]) for name, cells in sites.columns.items()}
    return replace(sites, columns=columns, rows=np.append(sites.rows, sites.rows.max() + 1))


def with_hub(sites: Table, hub: str, findings: Findings) -> Table:
    """Return the sites table with the hub above every other site."""
    if not len(sites):
        text = "--hub needs sites to supply; give a sites table, or an export with several plants"
        findings.error("bad-flag", text, flag="--hub")
        return sites
    (hub,) = matched(np.array([hub.strip()], object), sites["site"], None)
    if hub not in sites["site"]:
        sites = _with_row_for(sites, hub, findings)
    is_hub = sites["site"] == hub
    (former,) = sites["parent"][is_hub][:1]
    if former:
        text = f'--hub makes "{hub}" the top site, so "{former}" no longer supplies it'
        findings.warn("hub-was-below", text, flag="--hub", site=hub)
    return sites.changed(
        parent=np.where(is_hub, "", sites.filled("parent", hub)),
        **{name: np.where(is_hub, np.nan, sites[name]) for name in ("transit_days", "return_days")},
    )


def plants_with_fills(plants: Table, instructions: Instructions, findings: Findings) -> Table:
    """Apply the --set rules for the sites table to an export's plants, once they supply each other."""
    for fill in instructions.fills:
        if fill.table == "sites":
            plants = plants.changed(**{fill.column: plants.filled(fill.column, fill.value)})
    findings.warnings[:] = [
        warning
        for warning in findings.warnings
        if code_of(warning) != "unused-rule" or fields_of(warning).get("table") != "sites"
    ]
    return plants
