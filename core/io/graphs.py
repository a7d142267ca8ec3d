"""Take links from a networkx graph."""

from typing import Any

from modalshift.core.columns import LINKS
from modalshift.core.findings import Findings, Table
from modalshift.core.network import Links
from modalshift.core.tables import check_table


def graph_links(graph: Any, findings: Findings) -> list[Links]:
    import networkx as nx

    edges = nx.to_pandas_edgelist(graph, "from", "to").assign(oneway=graph.is_directed())
    table = check_table(Table.of(edges, "graph"), LINKS, findings)
    return [Links.from_tables(table, None)] if table and not table.broken else []
