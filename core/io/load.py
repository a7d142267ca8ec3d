"""Read a case from its folder."""

import os
import tomllib
from pathlib import Path

import pandas as pd

from modalshift.core.case import Case
from modalshift.core.errors import InputError
from modalshift.core.network import Network
from modalshift.core.settings import parse_settings

BUNDLED = Path(__file__).parents[1] / "data"
NOTES = {
    "prd": "The prd tables are a reconstruction from public data, not the data of Hu, Gu and Wang (2022)."
}


def load_case(source: str | os.PathLike[str]) -> Case:
    """Read a case: the name of a bundled one (`prd`), or the path of a folder."""
    note = NOTES.get(source, "") if isinstance(source, str) else ""
    folder = BUNDLED / source if note else Path(source)
    if not (folder / "case.toml").is_file():
        raise InputError(f"{folder / 'case.toml'}: there is no such file.")
    settings = parse_settings(tomllib.loads((folder / "case.toml").read_text("utf-8")), "case.toml")
    text = {"id": str, "from": str, "to": str, "zone": str, "cargo": str}
    shippers, ports = (pd.read_csv(folder / name, dtype=text) for name in ("shippers.csv", "ports.csv"))
    network = None
    if (folder / "links.csv").exists():
        links = pd.read_csv(folder / "links.csv", dtype=text)
        back = links[~links["oneway"]].rename(columns={"from": "to", "to": "from"})
        network = Network(pd.concat([links, back]))
    return Case(settings, shippers, ports, network, note)
