"""Shortest paths towards one node, which do not depend on the order of the links."""

import numpy as np

from modalshift.core.arrays import Bools, Floats, Ints

EQUAL = 1e-12  # relative: 0.1 + 0.2 km is as short as 0.3
MOST_LINKS_FOR_NETWORKX = 1000  # below this, importing SciPy takes longer than the search


class Paths:
    """Shortest by km, then quickest, then fewest links, then through the lowest-numbered node.

    Each criterion is one reverse search, on the links that tie under the earlier ones. The searches return
    only distances, so networkx and SciPy give the same paths.
    """

    def __init__(
        self, nodes: int, tail: Ints, head: Ints, km: Floats, hours: Floats, speed_kmh: float
    ) -> None:
        self.nodes = nodes
        self._speed = speed_kmh if np.isnan(hours).all() else None
        hours = np.where(np.isnan(hours), km / speed_kmh, hours)
        order = np.lexsort((hours, km, head * nodes + tail))
        first = np.diff((head * nodes + tail)[order], prepend=-1) != 0  # the best of parallel links
        self.link = order[first & (tail != head)[order]]
        self.tail, self.head, self.km, self.hours = (part[self.link] for part in (tail, head, km, hours))

    def towards(self, target: int) -> tuple[Floats, Floats]:
        """Return km and hours from every node, infinite where there is no path."""
        km = self._search(target, self.km, np.ones(len(self.km), dtype=bool))
        if self._speed is not None:
            return km, km / self._speed
        return km, self._search(target, self.hours, self._tight(km, self.km))

    def tree(self, target: int) -> tuple[Ints, Floats]:
        """Return each node's next link, as a position in `link` or -1, and its number of links to go."""
        km, hours = self.towards(target)
        best = self._tight(km, self.km)
        if self._speed is None:
            best &= self._tight(hours, self.hours)
        hops = self._search(target, np.ones(len(self.km)), best)
        steps = np.flatnonzero(best & (hops[self.tail] == hops[self.head] + 1) & np.isfinite(hops[self.head]))
        tails, first = np.unique(self.tail[steps], return_index=True)  # links are in order of their head
        following = np.full(self.nodes, -1)
        following[tails] = steps[first]
        return following, hops

    def _tight(self, distance: Floats, weight: Floats) -> Bools:
        ahead = distance[self.head]
        return np.asarray((ahead + weight <= distance[self.tail] * (1 + EQUAL)) & np.isfinite(ahead))

    def _search(self, target: int, weight: Floats, used: Bools) -> Floats:
        head, tail, weight = self.head[used], self.tail[used], weight[used]
        if len(self.km) > MOST_LINKS_FOR_NETWORKX:
            from scipy.sparse import csr_array
            from scipy.sparse.csgraph import dijkstra

            starts = np.concatenate([[0], np.cumsum(np.bincount(head, minlength=self.nodes))])
            parts = (weight, tail.astype(np.int32), starts.astype(np.int32))  # a stored zero is a link
            return np.asarray(dijkstra(csr_array(parts, shape=(self.nodes, self.nodes)), indices=target))
        import networkx as nx

        back = nx.DiGraph()
        back.add_node(target)
        back.add_weighted_edges_from(zip(head.tolist(), tail.tolist(), weight.tolist(), strict=True))
        found = nx.single_source_dijkstra_path_length(back, target)
        distance = np.full(self.nodes, np.inf)
        distance[list(found)] = list(found.values())
        return distance
