"""The chosen levels of repair and the resources that they need, in text, in a workbook and on a page."""

import pandas as pd

from sparopt.formatting import text
from sparopt.network.model import Network
from sparopt.reporting.page import Section
from sparopt.results.repair_levels import levels_table, resources_table

_LEVELS = "Where to repair"
_RESOURCES = "Resources"


def paragraphs(network: Network) -> list[str]:
    return [text.titled(title, table) for title, table in sheets(network).items()]


def sheets(network: Network) -> dict[str, pd.DataFrame]:
    tables = {_LEVELS: levels_table(network), _RESOURCES: resources_table(network)}
    return {title: table for title, table in tables.items() if len(table)}


def sections(network: Network) -> list[Section]:
    notes = {
        _LEVELS: "Echelon 1 is the top. The cost is of the part's repairs and purchases.",
        _RESOURCES: "Each is paid once at each site that uses it.",
    }
    return [
        Section(title, notes[title], table=table, searchable=True) for title, table in sheets(network).items()
    ]
