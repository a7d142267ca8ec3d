"""The named schemes."""

import os

import numpy as np

from modalshift.core.case import Case
from modalshift.core.errors import InputError, one_of
from modalshift.core.market import Market
from modalshift.core.tariff import Feature, Scheme

PAPER_SCHEMES = ("general", "fixed", "distance")
GROUP_SCHEMES = ("port", "zone", "cargo")
SchemeLike = str | os.PathLike[str]


def paper_scheme(market: Market, name: str = "general") -> Scheme:
    """Return z0 + z1 x sailing km. The special schemes hold one of the rates at zero."""
    features = (
        Feature("z0", "per TEU", np.ones((1, 1)), upper=0.0 if name == "distance" else np.inf),
        Feature(
            "z1", "per TEU per sailing km", market.sailing_km[None], upper=0.0 if name == "fixed" else np.inf
        ),
    )
    return Scheme(name, features, market.cap, market.tolerance)


def scheme_for(case: Case, scheme: SchemeLike) -> Scheme:
    """Return the scheme that a user's `scheme` argument means on this case."""
    name = one_of("scheme", scheme, PAPER_SCHEMES + GROUP_SCHEMES)
    if name in PAPER_SCHEMES:
        return paper_scheme(case.market, name)
    if name != "port" and name not in case.shippers:
        raise InputError(f'The scheme "{name}" needs a column "{name}" in the shippers\' table.')
    labels = case.ports["id"].to_numpy()[None] if name == "port" else case.shippers[name].to_numpy()[:, None]
    features = tuple(
        Feature(label, "per TEU", np.ones((1, 1)), labels == label) for label in np.unique(labels)
    )
    return Scheme(name, features, case.market.cap, case.market.tolerance)
