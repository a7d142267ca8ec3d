"""The Mesa model, its shipper and port agents, and the ways in which shippers can behave."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from modalshift.abm.agents import Port, Route, Shipper
    from modalshift.abm.model import FreightModel

__all__ = ["FreightModel", "Port", "Route", "Shipper"]


def __getattr__(name: str) -> object:
    # Mesa takes a second to import, and the array forms of the behaviours do without it.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{'model' if name == 'FreightModel' else 'agents'}"), name)
