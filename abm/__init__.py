"""The Mesa model: shippers and ports as agents."""

from modalshift.abm.agents import Port, Route, Shipper
from modalshift.abm.model import FreightModel

__all__ = ["FreightModel", "Port", "Route", "Shipper"]
