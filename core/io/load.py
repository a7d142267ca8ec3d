"""Read a case from its folder."""

import os
from pathlib import Path

from modalshift.core.case import Case, assemble
from modalshift.core.columns import SCHEMAS, Reading
from modalshift.core.errors import InputError
from modalshift.core.findings import Findings, Table
from modalshift.core.io.delimited import read_delimited
from modalshift.core.io.toml import read_toml
from modalshift.core.keys import Keys
from modalshift.core.network import Links, build_network
from modalshift.core.settings import check_format, parse_settings
from modalshift.core.tables import check_table

BUNDLED = Path(__file__).parents[1] / "data"
NOTES = {
    "prd": "The prd tables are a reconstruction from public data, not the data of Hu, Gu and Wang (2022)."
}


def load_case(source: str | os.PathLike[str]) -> Case:
    """Read a case: the name of a bundled one (`prd`), or the path of a folder."""
    findings = Findings()
    note = NOTES.get(source, "") if isinstance(source, str) else ""
    folder = BUNDLED / source if note else Path(source)
    table, locate = read_toml(folder / "case.toml")
    keys = Keys(table, "case.toml", findings, locate)
    check_format(keys)
    settings = parse_settings(keys, ["format"])
    tables: dict[str, Table | None] = {}
    for name, schema in SCHEMAS.items():
        path, tables[name] = folder / f"{name}.csv", None
        if name in ("shippers", "ports") or path.exists():
            with findings.collecting():
                raw = read_delimited(path, path.name, schema, Reading(), findings)
                tables[name] = check_table(
                    raw, schema, findings, Reading(), settings.currency if settings else ""
                )
    findings.conclude(warn=False)
    sources = [Links.from_tables(tables["links"], tables["nodes"])] if tables["links"] else []
    network = build_network(sources, tables["distances"], findings)
    case = assemble(
        settings, tables["shippers"], tables["ports"], network, note, keys.section("hub").at, findings
    )
    findings.conclude()
    if case is None:
        raise InputError(f"{folder}: cannot be read.")
    return case
