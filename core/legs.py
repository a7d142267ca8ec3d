"""The length and time of every leg that a container can travel."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from modalshift.core.arrays import Floats
from modalshift.core.settings import Settings

EARTH_RADIUS_KM = 6371.0088


@dataclass(frozen=True, eq=False)
class Legs:
    """Infinite where there is no route. `[I, J]` arrays are in column order, a port's column contiguous."""

    hub_km: Floats  # [I] by road, shipper to hub
    hub_hours: Floats
    port_km: Floats  # [I, J] by road, shipper to port
    port_hours: Floats
    sailing_km: Floats  # [J] port to hub
    sailing_hours: Floats  # without handling


def great_circle_km(lat: ArrayLike, lon: ArrayLike, to_lat: ArrayLike, to_lon: ArrayLike) -> Floats:
    """Return the haversine distance between points given in degrees."""
    lat, lon, to_lat, to_lon = (np.radians(degrees) for degrees in (lat, lon, to_lat, to_lon))
    half = np.sin((to_lat - lat) / 2) ** 2 + np.cos(lat) * np.cos(to_lat) * np.sin((to_lon - lon) / 2) ** 2
    return np.asarray(2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(half, 1.0))))


def great_circle_legs(settings: Settings, shippers: pd.DataFrame, ports: pd.DataFrame) -> Legs:
    lat, lon = shippers["lat"].to_numpy(float), shippers["lon"].to_numpy(float)
    hub = np.array([settings.hub.lat, settings.hub.lon], dtype=float)
    port_km = np.empty((len(shippers), len(ports)), order="F")
    for j, (port_lat, port_lon) in enumerate(zip(ports["lat"], ports["lon"], strict=True)):
        port_km[:, j] = great_circle_km(lat, lon, port_lat, port_lon)
    hub_km = great_circle_km(lat, lon, *hub)
    sailing_km = great_circle_km(ports["lat"].to_numpy(float), ports["lon"].to_numpy(float), *hub)
    truck, barge = settings.road.speed_kmh, settings.water.speed_kmh
    return Legs(hub_km, hub_km / truck, port_km, port_km / truck, sailing_km, sailing_km / barge)
