"""Small cases as files, for the tests of the readers."""

import json
import math
import warnings

import pytest

import modalshift as ms

TOML = """name = "test"
currency = "EUR"
budget = 5000

[hub]
id = "hub"
lat = 52.0
lon = 4.0

[road]
fixed_cost = 10
cost_per_km = 1.5
"""
SHIPPERS = """id,demand,value_of_time,lat,lon,zone
007,1234.5,1.5,52.1,5.5,007
7,20000,0.25,51.5,6,7
NA,3,12,51.9,5,NA
"""
PORTS = """id,fixed_cost,cost_per_km,lat,lon
quay,30,0.5,52,5.5
"""
LINKS = """from,to,mode,km
quay,hub,water,110
007,quay,road,12
7,quay,road,70
NA,quay,road,40
quay,hub,road,120
"""


def write_case(folder, more="", *, toml=TOML, **files):
    """Write the usual three files. A keyword such as `links_csv` adds or replaces one, and None drops one."""
    folder.mkdir(exist_ok=True)
    given = {"case_toml": toml + more, "shippers_csv": SHIPPERS, "ports_csv": PORTS} | files
    for key, content in given.items():
        if content is not None:
            path = folder / ".".join(key.rsplit("_", 1))
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder


def load_quietly(folder):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ms.CaseWarning)
        return ms.load_case(folder)


def refusal(folder):
    with pytest.raises(ms.InputError) as caught:
        load_quietly(folder)
    return str(caught.value)


def geojson(*features, **members):
    """Each feature is a list of (x, y), or that and its properties."""
    pairs = [feature if isinstance(feature, tuple) else (feature, {}) for feature in features]
    listed = [
        {"type": "Feature", "properties": own, "geometry": {"type": "LineString", "coordinates": line}}
        for line, own in pairs
    ]
    return json.dumps({"type": "FeatureCollection", "features": listed, **members})


def arc_km(*points):
    """The length of a line of (lon, lat), by chords: a formula that the package does not use."""

    def spot(lon, lat):
        lon, lat = math.radians(lon), math.radians(lat)
        return math.cos(lat) * math.cos(lon), math.cos(lat) * math.sin(lon), math.sin(lat)

    chords = (math.dist(spot(*points[n]), spot(*points[n + 1])) for n in range(len(points) - 1))
    return sum(2 * 6371.0088 * math.asin(chord / 2) for chord in chords)
