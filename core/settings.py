"""The contents of `case.toml`."""

from collections.abc import Mapping
from dataclasses import MISSING, dataclass, field, fields
from typing import Any

from modalshift.core.errors import InputError, amount, suggest
from modalshift.core.uncertainty import Uncertainty, read_uncertainty

FORMAT = 1


@dataclass(frozen=True)
class Hub:
    id: str
    lat: float | None = None
    lon: float | None = None


@dataclass(frozen=True)
class Road:
    fixed_cost: float
    cost_per_km: float
    speed_kmh: float = 70.0


@dataclass(frozen=True)
class Water:
    speed_kmh: float = 22.22


@dataclass(frozen=True)
class Emissions:
    road_g_per_tonne_km: float = 145.0
    water_g_per_tonne_km: float = 8.5
    tonnes_per_teu: float = 17.0
    truck_tonnes: float = 14.0
    vessel_tonnes: float = 5000.0
    vessel_teu: float = 600.0


@dataclass(frozen=True)
class Settings:
    hub: Hub
    road: Road
    water: Water = Water()
    emissions: Emissions = Emissions()
    name: str = "case"
    currency: str = ""
    budget: float | None = None
    uncertainty: Uncertainty = field(default_factory=Uncertainty)


_SECTIONS = {"hub": Hub, "road": Road, "water": Water, "emissions": Emissions}


def parse_settings(table: Mapping[str, Any], where: str) -> Settings:
    """Check the parsed contents of a `case.toml`. `where` names it in messages."""
    table = dict(table)
    if table.pop("format", FORMAT) != FORMAT:
        raise InputError(f'{where}, key "format": this version of modalshift reads format {FORMAT}.')
    _reject_unknown(table, Settings, where)
    for name, section in _SECTIONS.items():
        given = dict(table.get(name, {}))
        _reject_unknown(given, section, f"{where}, [{name}]")
        for key in fields(section):
            place = f'{where}, [{name}], key "{key.name}"'
            if key.name not in given and key.default is MISSING:
                raise InputError(f"{place}: is missing.")
            if key.name in given and section is not Hub:
                given[key.name] = amount(
                    place, given[key.name], positive=key.name in ("speed_kmh", "vessel_teu")
                )
        table[name] = section(**given)
    if table.get("budget") is not None:
        table["budget"] = amount(f'{where}, key "budget"', table["budget"])
    table["uncertainty"] = read_uncertainty(table.get("uncertainty", {}), where)
    return Settings(**table)


def _reject_unknown(table: Mapping[str, Any], kind: type, where: str) -> None:
    known = [key.name for key in fields(kind)]
    for key in table:
        if key not in known:
            raise InputError(f'{where}: unknown key "{key}". {suggest(key, known)}')
