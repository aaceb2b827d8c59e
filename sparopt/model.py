"""The model as a user holds it, and how sparopt's own code looks inside one.

Every public attribute of `Model` is a promise to its users. What only sparopt needs is therefore reached
through the functions `network_of` and `origin_of`, which are not exported.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd

from sparopt.account import Account
from sparopt.errors import count, nearest, refusal
from sparopt.network.model import Network
from sparopt.network.part_routes import routes_of


@dataclass(frozen=True)
class Origin:
    """Where a model came from."""

    files: tuple[Path, ...] = ()
    account: Account = field(default_factory=Account)  # What became of the files' rows.
    read_pooled: "Callable[[], Model] | None" = None  # Reads an export's plants again, as one site.


class Model:
    """A checked model, as `read` returns it. It never changes: edit `tables` and `read` them to make another.

    Examples:
        >>> model = sparopt.read("models/shared-motor")
        >>> tables = model.tables
        >>> tables["parts"]["repair_days"] *= 0.5
        >>> sparopt.evaluate(tables).backorders < sparopt.evaluate(model).backorders
        True
    """

    def __init__(self, network: Network, origin: Origin | None = None) -> None:
        self._network = network
        self._origin = origin or Origin()

    def __repr__(self) -> str:
        parts, sites = self._network.nodes.grid_shape
        systems = int(self._network.fleet.count.sum())
        return f"<Model: {count(parts, 'part')}, {count(sites, 'site')}, {count(systems, 'system')}>"

    @property
    def warnings(self) -> tuple[str, ...]:
        """What the user should know about how the tables were read."""
        return self._network.warnings

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Copies of the tables as they were understood, under the standard column names and units."""
        return {name: table.frame() for name, table in self._network.given.items() if len(table)}

    @cached_property
    def sites(self) -> nx.DiGraph:
        """A frozen graph with an edge from each supplier to the sites it supplies, carrying the times."""
        table = self._network.sites.table
        graph = nx.DiGraph()
        graph.add_nodes_from(table["site"])
        times = {name: table.filled(name, 0.0) for name in ("transit_days", "return_days")}
        for n in np.flatnonzero(table.given("parent")):
            graph.add_edge(table["parent"][n], table["site"][n], **{k: float(v[n]) for k, v in times.items()})
        return nx.freeze(graph)

    def routes(self, part: str) -> pd.DataFrame:
        """One part's own tree: who supplies it at each of its sites.

        Args:
            part: The part's identifier.

        Returns:
            A row for each site that uses, holds or passes on the part, with every supplier before the sites
            that it supplies. The `supplier` is a site or "vendor". The other columns are `lead_days`,
            `transit_days`, `shipment_cost` and `demand_per_year`.

        Raises:
            InputError: If the model has no such part.

        Examples:
            >>> routes = sparopt.read("models/shared-motor").routes("motor")
            >>> routes["supplier"][0]
            'vendor'
        """
        names = self._network.parts["part"]
        if part not in names:
            raise refusal("no-such-part", f'"{part}" is not a known part{nearest(part, names)}', part=part)
        return routes_of(self._network, int(np.argmax(names == part)))

    @cached_property
    def structure(self) -> nx.DiGraph:
        """A frozen graph with an edge from each system or assembly to the parts fitted in it."""
        structure = self._network.structure
        graph = nx.DiGraph()
        names = structure.parts["part"]
        graph.add_nodes_from(structure.systems, kind="system")
        for name, price, policy in zip(
            names, structure.parts["price"], self._network.supply.policy, strict=True
        ):
            graph.add_node(name, kind="part", price=float(price), policy=policy)
        for part, system in zip(*np.nonzero(structure.places), strict=True):
            graph.add_edge(
                structure.systems[system], names[part], quantity=float(structure.places[part, system])
            )
        for n, (parent, child) in enumerate(zip(structure.parent, structure.child, strict=True)):
            share = float(structure.share[n])
            graph.add_edge(names[parent], names[child], quantity=float(structure.quantity[n]), share=share)
        return nx.freeze(graph)


def network_of(model: Model) -> Network:
    """The model as the engine sees it."""
    return model._network  # noqa: SLF001


def origin_of(model: Model) -> Origin:
    """Where the model came from."""
    return model._origin  # noqa: SLF001


def files_of(model: Model) -> tuple[Path, ...]:
    """The files that the model was read from, which no output may overwrite."""
    return origin_of(model).files


def with_network(model: Model, network: Network) -> Model:
    """A variant of the model. It keeps only the model's files, as it no longer comes straight from them."""
    return Model(network, Origin(files_of(model)))
