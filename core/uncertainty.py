"""The `[uncertainty]` section of `case.toml`."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from modalshift.core.errors import InputError


@dataclass(frozen=True)
class Uncertainty:
    """What is random about a case's shippers."""


def read_uncertainty(table: Mapping[str, Any], where: str) -> Uncertainty:
    """Check the section. `where` names its file in messages."""
    for key in table:
        raise InputError(f'{where}, [uncertainty]: unknown key "{key}".')
    return Uncertainty()
