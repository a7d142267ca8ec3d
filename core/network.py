"""The road and waterway graph, and legs as shortest paths on it."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from modalshift.core.legs import Legs
from modalshift.core.settings import Settings

if TYPE_CHECKING:
    import networkx as nx


class Network:
    """Directed links with the columns `from`, `to`, `mode`, `km` and `hours`."""

    def __init__(self, links: pd.DataFrame) -> None:
        self.links = links

    @cached_property
    def graph(self) -> "nx.MultiDiGraph":
        import networkx as nx

        graph = nx.MultiDiGraph()
        for tail, head, mode, km, hours in self.links[["from", "to", "mode", "km", "hours"]].to_numpy():
            graph.add_edge(tail, head, mode=mode, km=km, hours=hours)
        return graph

    def towards(self, target: str, mode: str) -> dict[str, tuple[float, float, list[str]]]:
        """Return km, hours and path to `target` from every node that reaches it within one mode."""
        import networkx as nx

        links = self.links[self.links["mode"] == mode].sort_values(["km", "hours"], ascending=False)
        back = nx.from_pandas_edgelist(links, "to", "from", ["km", "hours"], nx.DiGraph)
        back.add_node(target)
        km, paths = nx.single_source_dijkstra(back, target, weight="km")
        return {
            node: (km[node], nx.path_weight(back, path, "hours"), path[::-1]) for node, path in paths.items()
        }

    def legs(self, settings: Settings, shippers: pd.DataFrame, ports: pd.DataFrame) -> Legs:
        def column(places: pd.DataFrame, target: str, mode: str) -> np.ndarray:
            reach = self.towards(target, mode)
            return np.array([reach.get(place, (np.inf, np.inf))[:2] for place in places["id"]], dtype=float).T

        hub = settings.hub.id
        to_ports = np.stack([column(shippers, port, "road") for port in ports["id"]], axis=1)
        (km, hours), (sailing_km, sailing_hours) = column(shippers, hub, "road"), column(ports, hub, "water")
        return Legs(km, hours, to_ports[0].T, to_ports[1].T, sailing_km, sailing_hours)
