"""A case: a hub, its shippers and feeder ports, and the network between them."""

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from modalshift.core.legs import Legs, great_circle_legs
from modalshift.core.market import Market, build_market
from modalshift.core.network import Network
from modalshift.core.settings import Settings

if TYPE_CHECKING:
    import networkx as nx


class Case:
    """One region's freight. It never changes: `replace` derives a changed copy."""

    def __init__(
        self,
        settings: Settings,
        shippers: pd.DataFrame,
        ports: pd.DataFrame,
        network: Network | None = None,
        note: str = "",
    ) -> None:
        self.settings = settings
        self._shippers = shippers
        self._ports = ports
        self._network = network
        self.note = note  # a caveat about the data, shown with every result

    @property
    def name(self) -> str:
        return self.settings.name

    @property
    def currency(self) -> str:
        return self.settings.currency

    @property
    def budget(self) -> float | None:
        return self.settings.budget

    @property
    def shippers(self) -> pd.DataFrame:
        """A copy of the shippers' table."""
        return self._shippers.copy()

    @property
    def ports(self) -> pd.DataFrame:
        """A copy of the ports' table."""
        return self._ports.copy()

    @property
    def has_coordinates(self) -> bool:
        """Whether the hub and every shipper and port can be put on a map."""
        return self.settings.hub.lat is not None and all(
            {"lat", "lon"} <= set(table) and table[["lat", "lon"]].notna().all(axis=None)
            for table in (self._shippers, self._ports)
        )

    @cached_property
    def legs(self) -> Legs:
        if self._network is None:
            return great_circle_legs(self.settings, self._shippers, self._ports)
        return self._network.legs(self.settings, self._shippers, self._ports)

    @cached_property
    def market(self) -> Market:
        return build_market(self.settings, self._shippers, self._ports, self.legs)

    @cached_property
    def graph(self) -> "nx.MultiDiGraph":
        """The networkx graph, whose edges have `mode`, `km` and `hours`."""
        if self._network is not None:
            return self._network.graph
        import networkx as nx

        graph, legs, hub = nx.MultiDiGraph(), self.legs, self.settings.hub.id
        for j, port in enumerate(self._ports["id"]):
            graph.add_edge(port, hub, mode="water", km=legs.sailing_km[j], hours=legs.sailing_hours[j])
        for i, shipper in enumerate(self._shippers["id"]):
            graph.add_edge(shipper, hub, mode="road", km=legs.hub_km[i], hours=legs.hub_hours[i])
            for j in np.flatnonzero(np.isfinite(legs.port_km[i])).tolist():
                port = self._ports["id"].iloc[j]
                graph.add_edge(shipper, port, mode="road", km=legs.port_km[i, j], hours=legs.port_hours[i, j])
        return graph

    def path(self, shipper: int, port: int | None) -> list[str]:
        """Return the nodes of `graph` from a shipper to the hub, through a port or by road. Both are rows."""
        origin, hub = self._shippers["id"].iloc[shipper], self.settings.hub.id
        stops = [origin, hub] if port is None else [origin, self._ports["id"].iloc[port], hub]
        if self._network is None:
            return stops
        by_road = self._network.towards(stops[1], "road")[origin][2]
        return by_road if port is None else by_road + self._network.towards(hub, "water")[stops[1]][2][1:]

    def replace(
        self, *, shippers: pd.DataFrame | None = None, ports: pd.DataFrame | None = None, **settings: Any
    ) -> "Case":
        """Return a copy with other tables or settings, as in `replace(road={"cost_per_km": 2.0})`."""
        changes = {
            key: replace(getattr(self.settings, key), **value) if isinstance(value, dict) else value
            for key, value in settings.items()
        }
        return Case(
            replace(self.settings, **changes),
            self._shippers if shippers is None else shippers.reset_index(drop=True),
            self._ports if ports is None else ports.reset_index(drop=True),
            self._network,
            self.note,
        )

    def __repr__(self) -> str:
        return f"<Case {self.name!r}: {len(self._shippers):,} shippers, {len(self._ports):,} ports>"
