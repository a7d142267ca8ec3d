"""The tailored algorithm for schemes with one rate: fixed-rate, distance-based and their like."""

import numpy as np

from modalshift.core.arrays import Bools, Floats
from modalshift.core.choice import at
from modalshift.core.flows import Flows
from modalshift.core.goal import Goal
from modalshift.core.market import Market
from modalshift.core.tariff import Scheme
from modalshift.exact.envelope import at_limit, port_pieces
from modalshift.exact.points import MARGIN, NUDGE, Points


def single_rate_front(
    market: Market, scheme: Scheme, k: int, goal: Goal, among: Bools | None = None
) -> Points:
    """Return the front within the budget when rate `k` alone is paid, counting the shippers `among`.

    Expenditure never falls as the rate rises, and the objective changes only where a shipper takes to the
    water or changes port. So every optimum is at one of the first (Theorems 1 and 2), or, for CO2, just past
    one of the second. Running sums over these events price them all, in O(I J + I log I).
    """
    slope, gain, tolerance = scheme.values(k), goal.gain_per_teu(market), market.tolerance
    counted = market.demand > 0 if among is None else among & (market.demand > 0)
    first_port, first_gap = market.unsubsidised
    sailing = counted & (first_gap <= tolerance)
    lower, limit = scheme.lower[k], scheme.upper[k] + tolerance / 2 / (slope.max() or 1.0)
    if (paid_anyway := _first_flows(market, sailing).total(slope)) > 0:
        limit = min(limit, (goal.budget + tolerance * market.total_demand) / paid_anyway)

    last_port, last_gap = at_limit(market, slope, limit)
    settled = sailing & (last_port == first_port)
    pieces = port_pieces(
        market, slope, limit, np.flatnonzero(counted & ~settled & (last_gap <= tolerance)), last_port
    )
    gap, pay = at(market.gap, pieces.shipper, pieces.port), at(slope, pieces.shipper, pieces.port)
    switches = np.flatnonzero(pieces.following >= 0)
    switch, width = pieces.end[switches], pieces.width[switches]

    # A piece is in use from when its port beats both the one before and the road, until the next port wins.
    with np.errstate(divide="ignore", invalid="ignore"):
        start = np.where(gap <= tolerance, -np.inf, (gap - tolerance) / pay)
    reached, stop = np.full(len(gap), -np.inf), pieces.end + pieces.width
    reached[pieces.following[switches]] = switch + width
    enters = (start > reached) & (start < stop)
    start = np.maximum(start, reached)
    used = start < stop
    leaves = used & np.isfinite(stop)
    teu = market.demand[pieces.shipper]
    amounts = np.array([teu, teu * pay, teu * at(gain, pieces.shipper, pieces.port)])
    events = np.concatenate([start[used], stop[leaves]])
    changes = np.concatenate([amounts[:, used], -amounts[:, leaves]], axis=1)

    thresholds = gap[enters] / pay[enters]
    switch, width = (side[leaves[switches] & (goal.objective == "co2")] for side in (switch, width))
    if goal.decimals is None:
        rates = np.concatenate([[lower], thresholds, _past_switches(switch, width)])
    else:
        scale = 10.0 ** goal.decimals[k]
        least = [
            np.array([lower * (1 - 1e-14)]),
            thresholds - tolerance / 2 / pay[enters],
            switch + 2 * width,
        ]
        rates = np.ceil(np.concatenate(least) * scale) / scale
    rates = np.sort(rates[(rates >= lower) & (rates <= limit)])

    order = np.argsort(events)
    base = _first_flows(market, settled)
    sums = np.cumsum(
        np.hstack([[[base.volume], [base.total(slope)], [base.total(gain)]], changes[:, order]]), axis=1
    )
    volume, paid_for, gained = sums[:, np.searchsorted(events[order], rates, side="right")]
    points = Points(rates[:, None], gained, rates * paid_for, volume)
    return points.affordable(market, goal.budget).front(market, goal)


def _first_flows(market: Market, shippers: Bools) -> Flows:
    shipper = np.flatnonzero(shippers)
    return Flows(shipper, market.unsubsidised[0][shipper], market.demand[shipper])


def _past_switches(switch: Floats, width: Floats) -> Floats:
    """Return a rate just past each change of port, unless it is too close behind another."""
    rates = switch + NUDGE * width
    begun = np.searchsorted(np.sort(switch), rates)
    return np.asarray(rates[begun == np.searchsorted(np.sort(switch + MARGIN * width), rates)])
