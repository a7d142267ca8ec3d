"""Loads at which the ports' delays and fees make shippers send just those loads.

The unknowns are the J loads, whatever the number of shippers. Under logit they are found by Newton's method.
Deterministic shippers are the limit of logit as its scale vanishes; in that limit a shipper that is indifferent
splits its demand, as in Wardrop's equilibrium. Agents are a black box, and get successive averages.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from modalshift.abm.behaviour import Deterministic, Response, cheapest
from modalshift.abm.conditions import Conditions
from modalshift.abm.logit import Logit, LogitRule, Split
from modalshift.core.arrays import Floats
from modalshift.core.flows import Flows, SpreadFlows
from modalshift.core.tariff import Tariff

if TYPE_CHECKING:
    from modalshift.abm.congestion import Congested


class Equilibrium(NamedTuple):
    flows: Flows
    gap: float
    iterations: int


class Ports(NamedTuple):
    congested: "Congested"
    capacity: Floats
    fee: Floats

    def under(self, loads: Floats, conditions: Conditions) -> Conditions:
        use = loads / self.capacity
        return conditions.loaded(self.congested.delay(use), self.fee * self.congested.discount(use))


def equilibrium(inner: Response, ports: Ports, tariff: Tariff, conditions: Conditions) -> Equilibrium:
    if inner.rule is None:
        return _averaged(inner, ports, tariff, conditions)
    solver = _Newton(ports, tariff.subsidy, conditions)
    return (
        solver.logit(inner.behaviour.on(inner.case))
        if isinstance(inner.behaviour, Logit)
        else solver.wardrop()
    )


def cost_gap(flows: Flows, ports: Ports, subsidy: Floats, conditions: Conditions) -> float:
    """Return what shippers would save by all taking their cheapest route, over the cost of all going by road."""
    market = ports.under(flows.by_port(len(ports.capacity)), conditions).market
    net = market.gap - subsidy
    excess = flows.total(np.where(np.isfinite(net), net, 0.0)) - market.demand @ np.minimum(
        net.min(axis=1), 0
    )
    return max(float(excess), 0.0) / (float(market.demand @ market.road_cost) or 1.0)


def _averaged(inner: Response, ports: Ports, tariff: Tariff, conditions: Conditions) -> Equilibrium:
    """Average the responses, with steps that shrink when they overshoot."""
    market, settings = conditions.market, ports.congested
    shape, whole = market.gap.shape, market.total_demand or 1.0

    def answer(teu: Floats) -> Floats:
        return inner.flows(tariff, ports.under(teu.sum(axis=0), conditions)).matrix(shape)

    teu = answer(np.zeros(shape))
    best, slowness, last_move = Equilibrium(SpreadFlows(teu), np.inf, 0), 1.0, np.zeros(shape[1])
    for iteration in range(1, settings.iterations + 1):
        change = answer(teu) - teu
        if isinstance(inner.behaviour, Deterministic):
            gap = cost_gap(SpreadFlows(teu), ports, tariff.subsidy, conditions)
        else:
            gap = float(np.abs(change).sum() + np.abs(change.sum(axis=1)).sum()) / 2 / whole
        best = (Equilibrium(SpreadFlows(teu), gap, 0) if gap < best.gap else best)._replace(
            iterations=iteration
        )
        if gap <= settings.tolerance:
            break
        move = change.sum(axis=0)
        slowness = slowness * 1.1 + 1 if move @ last_move < 0 else max(1.0, slowness * 0.97)
        teu, last_move = teu + change / slowness, move
    return best


class _Point(NamedTuple):
    loads: Floats
    split: Split
    excess: Floats  # what shippers send, less the loads


class _Newton:
    def __init__(self, ports: Ports, subsidy: Floats, conditions: Conditions) -> None:
        self.ports, self.subsidy, self.conditions = ports, subsidy, conditions
        self.market, self.settings = conditions.market, ports.congested
        self.whole = self.market.total_demand or 1.0
        self.cost = float(self.market.demand @ self.market.road_cost) / self.whole or 1.0
        self.iterations = 0

    def logit(self, rule: LogitRule) -> Equilibrium:
        loads, scale = np.zeros(len(rule.constants)), self.cost / 30
        while (
            scale > 2 * rule.scale and self._may_go_on()
        ):  # a sharp choice is approached through softer ones
            loads, scale = self._solve(rule._replace(scale=scale), loads, 1e-4).loads, scale / 5
        point = self._solve(rule, loads, self.settings.tolerance / 1000)
        return Equilibrium(
            self._flows(point), float(np.abs(point.excess).sum()) / self.whole, self.iterations
        )

    def wardrop(self) -> Equilibrium:
        count = len(self.ports.capacity)
        loads, scale = np.zeros(count), self.cost / 30
        best = self._whole_shippers(loads)
        # The gap is of second order in a misplaced flow, so go well past the tolerance.
        while best.gap > self.settings.tolerance / 1000 and scale > 1e-11 * self.cost and self._may_go_on():
            # A bonus that vanishes with the scale sends those who are indifferent by water.
            bonus = 15 * scale if scale < 1e-6 * self.cost else 0.0
            point = self._solve(
                LogitRule(scale, 1.0, np.full(count, -bonus)), loads, min(1e-4, scale / self.cost)
            )
            best = min(
                self._whole_shippers(point.loads), best, self._judged(self._flows(point)), key=lambda e: e.gap
            )
            loads, scale = point.loads, scale / 8
        return best._replace(iterations=self.iterations)

    def _may_go_on(self) -> bool:
        return self.iterations < self.settings.iterations

    def _whole_shippers(self, loads: Floats) -> Equilibrium:
        return self._judged(cheapest(self.ports.under(loads, self.conditions).market, self.subsidy))

    def _judged(self, flows: Flows) -> Equilibrium:
        return Equilibrium(flows, cost_gap(flows, self.ports, self.subsidy, self.conditions), 0)

    def _flows(self, point: _Point) -> Flows:
        weight, weights, by_water, _ = point.split
        return SpreadFlows((weight * (self.market.demand * by_water / weights)).T)

    def _at(self, rule: LogitRule, loads: Floats) -> _Point:
        use = loads / self.ports.capacity
        delay = np.outer(self.settings.delay(use), self.conditions.value_of_time)
        split = rule.split(
            self.market.gap + delay.T, self.subsidy + self.ports.fee * self.settings.discount(use)
        )
        sent = split.weight @ (self.market.demand * split.by_water / split.weights)
        return _Point(loads, split, sent - loads)

    def _solve(self, rule: LogitRule, loads: Floats, tolerance: float) -> _Point:
        """Take Newton steps, each cut short where the excess starts to push back against it."""
        point, stop = self._at(rule, loads), self.iterations + 60
        while (
            np.abs(point.excess).sum() > tolerance * self.whole
            and self._may_go_on()
            and self.iterations < stop
        ):
            self.iterations += 1
            step = self._step(rule, point)
            before, point = point, self._along(rule, point, step)
            if np.abs(point.loads - before.loads).sum() <= 1e-14 * self.whole:
                break
        return point

    def _step(self, rule: LogitRule, point: _Point) -> Floats:
        settings, capacity, demand = self.settings, self.ports.capacity, self.market.demand
        use = np.maximum(point.loads / capacity, 0.0)
        hours_per_teu = settings.power * settings.delay(use) / np.maximum(point.loads, 1e-300)
        if settings.power == 1:
            hours_per_teu = settings.delay_hours / capacity
        slopes = rule.slopes(point.split, demand * self.conditions.value_of_time) * hours_per_teu
        slopes += np.eye(len(use))
        if settings.fee_discount:
            falling = rule.slopes(point.split, demand) * (
                self.ports.fee * settings.fee_discount / capacity * (use < 1)
            )
            # Where falling fees feed on themselves, Newton would head for an unstable equilibrium.
            if np.linalg.eigvals(slopes - falling).real.min() > 0.05:
                slopes -= falling
        try:
            return np.asarray(np.linalg.solve(slopes, point.excess), dtype=float)
        except np.linalg.LinAlgError:
            return point.excess

    def _along(self, rule: LogitRule, start: _Point, step: Floats) -> _Point:
        """Halve the step until it no longer overshoots. With delays alone this descends a convex potential."""
        size = np.abs(start.excess).sum()
        base = self.settings.delay(start.loads / self.ports.capacity)
        length = 1.0
        for _ in range(40):
            point = self._at(rule, np.clip(start.loads + length * step, 0.0, self.whole))
            moved = self.settings.delay(point.loads / self.ports.capacity) - base
            if np.abs(point.excess).sum() < 0.7 * size or moved @ (point.excess + 0.5 * start.excess) >= 0:
                break
            length /= 2
        return point
