"""How the fleet is run, in words: for one part, and as a report's assumptions."""

import numpy as np

from sparopt.errors import count, some
from sparopt.formatting import text
from sparopt.network.life import has_life_limit
from sparopt.network.model import Network
from sparopt.network.use import unit_names
from sparopt.units import DAYS_PER_YEAR


def of_part(network: Network, part: int) -> list[str]:
    """Sentences on the practices that bear on this part."""
    parts, structure, shops = network.parts, network.structure, network.shops
    found = []
    level = network.options.labels[part]
    if level:
        found.append(
            "It is discarded." if level == "discard" else f"It is repaired at echelon {level} or above."
        )
    if parts["critical_fraction"][part] < 1:
        found.append(f"{text.percent(parts['critical_fraction'][part])} of its removals are critical.")
    for system in np.flatnonzero(structure.needed[part] < structure.places[part]):
        needed, places = structure.needed[part, system], structure.places[part, system]
        standby = ", and the others stand by" if structure.fitted[part, system] < places else ""
        found.append(f"In {structure.systems[system]}, {needed:g} of {places:g} must work{standby}.")
    if parts.given("life_days")[part] and network.fleet.removals[part].any():
        fleet = network.fleet
        units = structure.fitted[part, fleet.system] @ fleet.count
        days = text.number(DAYS_PER_YEAR * units / fleet.removals[part].sum())
        found.append(f"With its life limit it comes off every {days} days on average.")
    elif has_life_limit(parts)[part] and structure.rate[part] > 0:
        life = text.number(1 / structure.rate[part])
        unit = unit_names(parts)[part]
        found.append(f"With its life limit it comes off every {life} {unit} on average.")
    if network.supply.tested[network.nodes.of_part(part)].any():
        found.append(f"No fault is found in {text.percent(parts['no_fault_fraction'][part])} of it.")
    own = shops.shop[network.nodes.part[shops.node] == part]
    if len(own):
        found.append(f"Its repairs queue at {some(network.sites.names[shops.site[own]])}.")
    lenders = network.nodes.by_site_of(part, network.lending.lent)
    if lenders.any():
        found.append(f"{some(network.sites.names[lenders])} lend it within their pools.")
    rushed = network.nodes.by_site_of(part, network.rushed & ~network.nodes.top)
    if rushed.any():
        found.append(f"It is rushed to {some(network.sites.names[rushed])} when they are out.")
    if (network.rushed & network.nodes.top)[network.nodes.of_part(part)].any():
        found.append("A request that finds none at the top is bought in an emergency.")
    return found


def assumptions(network: Network) -> list[str]:
    parts, lending = network.parts, network.lending
    pools = "; ".join(some(network.sites.names[members], 12) for members in lending.pools)
    lends = (
        f"these sites lend to each other: {pools}"
        if lending.lent.any()
        else "sites do not lend to each other"
    )
    queues = (
        f"Repairs queue in {count(len(network.shops), 'shop')}"
        if len(network.shops)
        else "Repair never queues"
    )
    taken = (
        "Readiness counts on parts being taken from systems that are down; availability does not."
        if network.cannibalises
        else "No part is taken from one system for another."
    )
    exceptions = {
        "critical only in part": parts["critical_fraction"] < 1,
        "redundant": network.fleet.redundant.any(axis=1),
        "sometimes found to have no fault": network.nodes.any_by_part(network.supply.tested),
        "limited in life": has_life_limit(parts),
    }
    listed = [
        f"{count(int(np.sum(which)), 'part is', 'parts are')} {how}"
        for how, which in exceptions.items()
        if which.any()
    ]
    lines = [
        f"Each unit used is reordered at once. Backorders are served in turn, and {lends}.",
        f"{queues}. {taken}",
    ]
    if (network.rushed & ~network.nodes.top).any():
        lines.append(
            "A shipment to a site that has a request waiting is rushed, where the model gives a time."
        )
    bought = network.nodes.any_by_part(network.rushed & network.nodes.top)
    if bought.any():
        parts_are = count(int(bought.sum()), "part is", "parts are")
        lines.append(f"{parts_are} bought in an emergency when a top site has none, in place of an order.")
    if listed:
        lines.append(f"{'; '.join(listed)}.")
    missing = "other missing part" if network.weighs_backorders else "missing part"
    lines.append(f"Each {missing} grounds one system.")
    return lines
