"""The optima of simpler schemes, restated in a richer one's rates.

The MILP starts from them, so that a scheme does no worse than those it contains even if time runs out.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import groupby

import numpy as np
from scipy.optimize import nnls

from modalshift.core.arrays import Floats
from modalshift.core.choice import at
from modalshift.core.errors import TooLarge
from modalshift.core.goal import Goal
from modalshift.core.market import Market
from modalshift.core.schemes import paper_scheme
from modalshift.core.tariff import Scheme
from modalshift.exact.general import general_optimum
from modalshift.exact.knapsack import Knapsack, separate_groups
from modalshift.exact.single_rate import single_rate_front


def simpler_optima(market: Market, scheme: Scheme, goal: Goal) -> Iterator[Floats]:
    """Yield the best flat rate, the best general tariff, and the best of each term alone."""
    paper = replace(paper_scheme(market), cap=scheme.cap, eligible=scheme.eligible)
    coarsest = replace(goal, decimals=goal.decimals and (min(goal.decimals),) * 2)
    if flat := single_rate_front(market, paper, 0, coarsest).claim(market, goal):
        yield _nearest(market, scheme, paper.subsidy(np.append(flat.rates, 0.0)))
    if paper.is_linear_in(market.sailing_km) and (
        general := general_optimum(market, paper, replace(goal, decimals=None))
    ):
        yield _nearest(market, scheme, paper.subsidy(general.rates))

    for _, term in groupby(scheme.features, key=lambda feature: id(feature.quantity)):
        kept = set(term)
        alone = replace(
            scheme, features=tuple(f if f in kept else replace(f, lower=0, upper=0) for f in scheme.features)
        )
        if (groups := separate_groups(market, alone)) is not None:
            with suppress(TooLarge):
                if claim := Knapsack(market, alone, goal, groups).optimum():
                    yield claim.rates


def _nearest(market: Market, scheme: Scheme, subsidy: Floats) -> Floats:
    """Return the rates that come closest to these payments; exactly, if the scheme can make them."""
    shipper, port = np.indices(market.gap.shape).reshape(2, -1)
    columns = [
        at(values, shipper, port) for values in (*map(scheme.values, range(len(scheme.names))), subsidy)
    ]
    table = np.unique(np.column_stack(columns), axis=0)
    return np.asarray(nnls(table[:, :-1], table[:, -1], maxiter=100 * table.shape[1])[0])
