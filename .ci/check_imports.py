"""Fail if a layer imports from one that it may not. Imports inside functions count too."""

import ast
import sys
from collections.abc import Iterator
from pathlib import Path

# search and exact check each other, so neither may use the other.
ALLOWED = {
    "core": set(),
    "exact": {"core"},
    "abm": {"core"},
    "search": {"abm", "core"},
    "api": {"search", "exact", "abm", "core"},
    "experiments": {"api", "search", "exact", "abm", "core"},
    "app": {"experiments", "api", "search", "exact", "abm", "core"},
}


def imported_names(file: Path) -> Iterator[tuple[int, str]]:
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from ((node.lineno, alias.name) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from ((node.lineno, f"{'.' * node.level}{node.module}.{a.name}") for a in node.names)


def faults(root: Path) -> Iterator[str]:
    for layer, allowed in ALLOWED.items():
        for file in sorted((root / layer).rglob("*.py")):
            for line, name in imported_names(file):
                package, part, *_ = [*name.split("."), ""]
                target = part if part in ALLOWED else "api"
                if not package:
                    yield f"{file}:{line}: use an absolute import"
                elif package == "modalshift" and target not in {layer, *allowed}:
                    yield f"{file}:{line}: {layer} may not import {target}"


if __name__ == "__main__":
    found = list(faults(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parents[1]))
    print("\n".join(found) or "Imports run only downwards.")
    sys.exit(bool(found))
