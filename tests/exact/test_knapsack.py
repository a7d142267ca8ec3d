"""Rates by zone, with more zones than the brute force can take."""

from itertools import product

import numpy as np
import pytest
from agreement import FIGURE, check_front, check_optimum, check_target
from brute_force import State

import modalshift as ms


def zoned(seed, shippers, zones):
    case = ms.random_case(shippers, 5, seed=seed)
    return case.replace(shippers=case.shippers.assign(zone=[f"z{n % zones}" for n in range(shippers)]))


def every_combination(case):
    """A flat rate leaves the ports' order alone, so each zone's rate is zero or one of its shippers' thresholds."""
    market, zone = case.market, case.shippers["zone"].to_numpy()
    need = market.gap.min(axis=1)
    saved = market.demand * market.co2_saved[np.arange(len(need)), market.gap.argmin(axis=1)]
    menus = []
    for name in set(zone):
        rates = [0, *need[(zone == name) & (need > 0) & (need <= market.cap.min())]]
        sailing = [(zone == name) & (need <= rate) for rate in rates]
        menus.append(
            [
                (market.demand @ s, saved @ s, r * market.demand @ s)
                for r, s in zip(rates, sailing, strict=True)
            ]
        )
    sums = np.array(list(product(*menus))).sum(axis=1)
    return [State(volume, market.all_road_co2 - co2, spent, ()) for volume, co2, spent in sums]


@pytest.mark.parametrize("seed", range(4))
def test_zones_match_every_combination_of_thresholds(seed):
    case = zoned(seed, 40, 5)
    states = every_combination(case)
    most = max(state.expenditure for state in states)
    for objective in FIGURE:
        check_front(case, states, objective, scheme="zone")
        for part in (0, 0.01, 0.1, 0.3, 0.7, 2):
            check_optimum(case, states, part * most, objective, scheme="zone")
    for share in np.linspace(0.2, 1, 7):
        check_target(case, states, share * case.market.total_demand, scheme="zone")


def test_cargo_classes_get_a_rate_each_without_a_milp():
    case = zoned(0, 40, 3)
    by_cargo = ms.solve(case.replace(shippers=case.shippers.rename(columns={"zone": "cargo"})), 5e4, "cargo")
    assert by_cargo.rates == ms.solve(case, 5e4, "zone").rates
    assert (list(by_cargo.rates), by_cargo.details["algorithm"]) == (["z0", "z1", "z2"], "knapsack")


@pytest.mark.parametrize("seed", range(3))
def test_a_scheme_that_contains_another_never_does_worse(seed):
    case = zoned(seed, 30, 3)
    both = ms.RateCard([ms.Term("per_teu", by="zone"), ms.Term("per_sailing_km")])
    schemes = {name: name for name in ("fixed", "distance", "general", "port", "zone")} | {"both": both}
    volume = {name: ms.solve(case, 40_000, scheme).volume for name, scheme in schemes.items()}
    contains = {
        "general": ["fixed", "distance"],
        "port": ["general"],
        "zone": ["fixed"],
        "both": ["zone", "general"],
    }
    assert all(volume[rich] >= volume[poor] - 1e-9 for rich in contains for poor in contains[rich])
    assert len({round(value) for value in volume.values()}) > 1
