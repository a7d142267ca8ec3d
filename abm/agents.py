"""Shipper and port agents."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import mesa
import numpy as np

from modalshift.core.choice import ROAD, choose, rows

if TYPE_CHECKING:
    from modalshift.abm.model import FreightModel


class Port(mesa.Agent):  # type: ignore[misc]
    """A feeder port, which counts the TEU that pass through it."""

    def __init__(self, model: "FreightModel", row: int, id: str) -> None:
        super().__init__(model)
        self.row = row
        self.id = id
        self.throughput = 0.0


@dataclass(frozen=True)
class Route:
    """One way to the hub. Money is per TEU; `cost` includes time and is before the subsidy."""

    port: Port | None  # None for the road alone
    cost: float
    subsidy: float


class Shipper(mesa.Agent):  # type: ignore[misc]
    """Sends its demand to the hub by the route that it chooses."""

    model: "FreightModel"

    def __init__(self, model: "FreightModel", row: int, id: str, demand: float, value_of_time: float) -> None:
        super().__init__(model)
        self.row = row
        self.id = id
        self.demand = demand
        self.value_of_time = value_of_time
        self.port: Port | None = None

    @property
    def routes(self) -> list[Route]:
        """The road, then each port that the graph lets this shipper reach, under the posted tariff."""
        market = self.model.case.market
        road_cost, gap = market.road_cost[self.row], market.gap[self.row]
        subsidy = np.broadcast_to(self.model.tariff.subsidy, market.gap.shape)[self.row]
        reachable = (port for port in self.model.ports if np.isfinite(gap[port.row]))
        return [
            Route(None, road_cost, 0.0),
            *(Route(p, road_cost + gap[p.row], subsidy[p.row]) for p in reachable),
        ]

    @property
    def path(self) -> list[str]:
        """The nodes of the graph along the chosen route."""
        return self.model.case.path(self.row, None if self.port is None else self.port.row)

    def choose(self) -> Port | None:
        """Return the port of the cheapest route, or None for the road."""
        own = slice(self.row, self.row + 1)
        port = choose(self.model.case.market.options.of(own), rows(self.model.tariff.subsidy, own))[0]
        return None if port == ROAD else self.model.ports[port]

    def step(self) -> None:
        self.port = self.choose()
        if self.port is not None:
            self.port.throughput += self.demand
