"""The Mesa model."""

from typing import TYPE_CHECKING

import mesa
import numpy as np

from modalshift.abm.agents import Port, Shipper
from modalshift.core.case import Case
from modalshift.core.choice import ROAD
from modalshift.core.flows import Flows
from modalshift.core.outcome import Outcome
from modalshift.core.schemes import paper_scheme
from modalshift.core.tariff import Tariff

if TYPE_CHECKING:
    import networkx as nx


class FreightModel(mesa.Model):  # type: ignore[misc]
    """Shippers who respond to the posted tariff at each step."""

    def __init__(self, case: Case, seed: int = 0) -> None:
        super().__init__(rng=int(seed))
        self.case = case
        self.tariff = Tariff(paper_scheme(case.market), np.zeros(2))
        self.ports = [Port(self, row, id) for row, id in enumerate(case.ports["id"])]
        table = case.shippers[["id", "demand", "value_of_time"]].itertuples(name=None)
        self.shippers = [Shipper(self, *row) for row in table]
        self.datacollector = mesa.DataCollector(
            agenttype_reporters={Port: {"throughput": "throughput"}, Shipper: {"port": "port"}}
        )

    @property
    def graph(self) -> "nx.MultiDiGraph":
        return self.case.graph

    def step(self) -> None:
        for port in self.ports:
            port.throughput = 0.0
        self.agents_by_type[Shipper].do("step")
        self.datacollector.collect(self)

    def respond(self, tariff: Tariff) -> Flows:
        """Post a tariff, take one step, and return what goes by water."""
        self.tariff = tariff
        self.step()
        choices = np.array([ROAD if s.port is None else s.port.row for s in self.shippers])
        return Flows.from_choices(choices, self.case.market.demand)


def replay_with_agents(case: Case, tariff: Tariff) -> Outcome:
    """Return what the agents make of a tariff."""
    model = FreightModel(case)
    baseline = model.respond(model.tariff)
    return Outcome(case, tariff, model.respond(tariff), baseline)
