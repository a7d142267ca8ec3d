"""Small regions full of ties, and their answers in rational arithmetic. Shares no code with the package."""

import tempfile
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations, product
from pathlib import Path
from typing import NamedTuple

from hypothesis import strategies as st

import modalshift as ms

HAIR = Fraction(1, 10**14)  # far smaller than any cell that these small whole numbers can make


class Port(NamedTuple):
    id: str
    fixed_cost: int
    cost_per_km: Fraction
    km: int
    hours: int
    vessel_teu: int


class Shipper(NamedTuple):
    demand: int
    value_of_time: int
    hub_km: int
    port_km: tuple  # None where there is no road
    zone: str


class State(NamedTuple):
    volume: Fraction
    co2_tonnes: Fraction
    expenditure: Fraction
    ports: tuple


@st.composite
def regions(draw, shippers=(1, 5), ports=(1, 3)):
    port_list = [
        Port(
            id,
            draw(st.sampled_from([6, 10, 10, 14, 0])),
            draw(st.sampled_from([Fraction(1, 2), Fraction(1, 4), Fraction(0)])),
            draw(st.sampled_from([8, 4, 12, 8, 20, 0])),
            draw(st.integers(0, 1)),
            draw(st.sampled_from([600, 600, 10])),
        )
        for id in draw(st.permutations(["b", "a", "c", "d"]))[: draw(st.integers(*ports))]
    ]
    shipper_list = []
    for _ in range(draw(st.integers(*shippers))):
        if shipper_list and draw(st.integers(0, 4)) == 4:
            shipper_list.append(draw(st.sampled_from(shipper_list)))
            continue
        # Road distances are set from the gaps, so that most thresholds lie within the cap.
        gaps = [draw(st.sampled_from([2, 4, 1, 3, 6, 8, 0, -2, 12, None])) for _ in port_list]
        port_km = tuple(
            None if gap is None else int(30 + gap - port.fixed_cost - port.cost_per_km * port.km)
            for gap, port in zip(gaps, port_list, strict=True)
        )
        demand, zone = draw(st.sampled_from([1, 2, 3, 10, 0])), draw(st.sampled_from("NS"))
        shipper_list.append(Shipper(demand, draw(st.sampled_from([0, 0, 1])), 30, port_km, zone))
    return Region(tuple(shipper_list), tuple(port_list))


@dataclass(frozen=True)
class Region:
    shippers: tuple
    ports: tuple

    def load(self, money=1, reverse=False):
        """Return the region as a case, with all money multiplied, and optionally every table upside down."""
        shippers = [
            f"s{i},{s.demand},{s.value_of_time * money},{s.zone}" for i, s in enumerate(self.shippers)
        ]
        ports = [
            f"{p.id},{p.fixed_cost * money},{float(p.cost_per_km) * money},{p.vessel_teu}" for p in self.ports
        ]
        links = [f"{p.id},hub,water,{p.km},{p.hours},true" for p in self.ports]
        for i, s in enumerate(self.shippers):
            ends = [("hub", s.hub_km), *zip((p.id for p in self.ports), s.port_km, strict=True)]
            links += [f"s{i},{end},road,{km},1,true" for end, km in ends if km is not None]
        tables = {
            "shippers.csv": ("id,demand,value_of_time,zone", shippers),
            "ports.csv": ("id,fixed_cost,cost_per_km,vessel_teu", ports),
            "links.csv": ("from,to,mode,km,hours,oneway", links),
        }
        with tempfile.TemporaryDirectory() as folder:
            settings = f'[hub]\nid = "hub"\n[road]\nfixed_cost = {7 * money}\ncost_per_km = {money}\n'
            (Path(folder) / "case.toml").write_text(settings)
            for name, (header, rows) in tables.items():
                (Path(folder) / name).write_text(
                    "\n".join([header, *(rows[::-1] if reverse else rows)]) + "\n"
                )
            return ms.load_case(folder)

    def cap(self, port):
        return port.fixed_cost + port.cost_per_km * port.km

    def gap(self, shipper, j):
        port = self.ports[j]
        return shipper.port_km[j] - shipper.hub_km + self.cap(port) + shipper.value_of_time * port.hours

    def co2(self, shipper, j=None):
        """Tonnes per TEU, by equation (13) with the default weights."""
        if j is None:
            return Fraction(145 * 31 * shipper.hub_km, 10**6)
        barge = Fraction(17, 2) * self.ports[j].km * (17 + Fraction(5000, self.ports[j].vessel_teu))
        return (145 * 31 * shipper.port_km[j] + barge) / 10**6

    def reachable(self, shipper):
        return [j for j, km in enumerate(shipper.port_km) if km is not None]

    def sails_anyway(self, shipper):
        return any(self.gap(shipper, j) <= 0 for j in self.reachable(shipper))


class Solver:
    """Enumerates the tariffs of a scheme. `features(shipper, j)` gives what each rate is paid for on a route."""

    def __init__(self, region, features, limits=None, cap_share=1):
        self.region = region
        routes = [(s, j) for s in region.shippers for j in range(len(region.ports))]
        self.caps = {(features(s, j), cap_share * region.cap(region.ports[j])) for s, j in routes}
        self.size = len(features(*routes[0]))
        self.limits = limits or [(0, None)] * self.size
        self.options = [
            [
                (
                    region.gap(s, j),
                    features(s, j),
                    (0, region.ports[j].km, region.co2(s, j), region.ports[j].id),
                )
                for j in region.reachable(s)
            ]
            + [(0, (0,) * self.size, (1, 0, region.co2(s), None))]
            for s in region.shippers
        ]

    def allowed(self, rates):
        return all(
            low <= rate and (high is None or rate <= high)
            for rate, (low, high) in zip(rates, self.limits, strict=True)
        ) and all(dot(features, rates) <= cap for features, cap in self.caps)

    def respond(self, rates):
        volume = co2 = spent = 0
        ports = []
        for shipper, options in zip(self.region.shippers, self.options, strict=True):
            offers = ((gap, dot(features, rates), rest) for gap, features, rest in options)
            _, by_road, paid, _, emitted, port = min(
                (gap - paid, rest[0], paid, *rest[1:]) for gap, paid, rest in offers
            )
            volume += 0 if by_road else shipper.demand
            spent += shipper.demand * paid
            co2 += shipper.demand * emitted
            ports.append(port)
        return State(volume, co2, spent, tuple(ports))

    def states(self):
        """For two rates: respond at every crossing of two lines, and a hair away in every cell and edge around it."""
        lines = {(*features, cap) for features, cap in self.caps}
        for axis, limits in zip(((1, 0), (0, 1)), self.limits, strict=True):
            lines |= {(*axis, limit) for limit in limits if limit is not None}
        for options in self.options:
            for (gap, f, _), (other_gap, g, _) in combinations(options, 2):
                lines.add((f[0] - g[0], f[1] - g[1], gap - other_gap))
        corners = {}
        for (a, b, c), (d, e, f) in combinations(lines, 2):
            if determinant := a * e - b * d:
                corner = Fraction(c * e - b * f) / determinant, Fraction(a * f - c * d) / determinant
                corners.setdefault(corner, set()).update({unit(b, -a), unit(e, -d), unit(-b, a), unit(-e, d)})
        found = set()
        for (x, y), ways in corners.items():
            if self.allowed((x, y)):
                between = {(a + c, b + d) for (a, b), (c, d) in combinations(ways, 2)}
                nearby = ((x + HAIR * a, y + HAIR * b) for a, b in ways | between)
                found |= {self.respond(rates) for rates in nearby if self.allowed(rates)}
        return found

    def grid_states(self, decimals, largest=25):
        """Respond to every tariff with these decimals."""
        axes = []
        for k, count in enumerate(decimals):
            low, high = self.limits[k]
            room = min((cap / f[k] for f, cap in self.caps if f[k]), default=low + 1)
            steps = range(int(min(room, largest) * 10**count) + 1)
            axes.append([low] if low == high else [Fraction(step, 10**count) for step in steps])
        return {self.respond(rates) for rates in product(*axes) if self.allowed(rates)}


def dot(features, rates):
    return sum(feature * rate for feature, rate in zip(features, rates, strict=True) if feature)


def unit(a, b):
    return Fraction(a) / (abs(a) + abs(b)), Fraction(b) / (abs(a) + abs(b))


def paper_solver(region, scheme="general"):
    limits = [(0, 0 if scheme == "distance" else None), (0, 0 if scheme == "fixed" else None)]
    return Solver(region, lambda shipper, j: (1, region.ports[j].km), limits)


def merit(state, objective):
    return state.volume if objective == "split" else -state.co2_tonnes


def best_within(states, budget, objective):
    affordable = (state for state in states if state.expenditure <= budget)
    return max(affordable, key=lambda state: (merit(state, objective), -state.expenditure), default=None)


def telling_budgets(states):
    """Zero, every expenditure that is met exactly or only approached, values in between, and plenty."""
    exact = sorted({Fraction(state.expenditure).limit_denominator(10**6) for state in states} | {0})
    return [*exact, *(amount + Fraction(1, 7) for amount in exact), 10**6]
