"""Checks of the package's answers against the brute force."""

import numpy as np
import pytest
from brute_force import best_within, merit

import modalshift as ms

FIGURE = {"split": "volume", "co2": "co2_tonnes"}


def check_optimum(case, states, budget, objective, money=1, **question):
    expected = best_within(states, budget, objective)
    if expected is None:
        with pytest.raises(ms.InputError, match="fixed"):
            ms.solve(case, float(budget) * money, objective=objective, **question)
        return None
    found = ms.solve(case, float(budget) * money, objective=objective, **question)
    assert found.status == "optimal"
    assert found.within_cap
    assert getattr(found, FIGURE[objective]) == pytest.approx(abs(merit(expected, objective)), rel=1e-10)
    assert found.expenditure / money == pytest.approx(expected.expenditure, rel=1e-6, abs=1e-6)
    assert found.bound == getattr(found, FIGURE[objective])
    return found


def check_target(case, states, volume, **question):
    share = volume / (case.market.total_demand or 1)
    costs = [state.expenditure for state in states if state.volume >= volume]
    if not costs:
        with pytest.raises(ms.InputError, match="cannot be reached"):
            ms.solve(case, target_share=share, **question)
        return
    found = ms.solve(case, target_share=share, **question)
    assert found.status == "optimal"
    assert found.volume >= volume - 1e-9
    assert found.expenditure == pytest.approx(min(costs), rel=1e-6, abs=1e-6)


def check_front(case, states, objective, **question):
    """No tariff beats the front, each point is real, and no point beats another."""
    front = ms.pareto_front(case, objective=objective, **question)
    gain = front[FIGURE[objective]].to_numpy() * (1 if objective == "split" else -1)
    spent = front["expenditure"].to_numpy()
    true_gain, true_spent = np.array([(merit(s, objective), s.expenditure) for s in states], dtype=float).T[
        ..., None
    ]
    assert ((gain >= true_gain - 1e-10) & (spent <= true_spent * (1 + 1e-6) + 1e-6)).any(axis=1).all()
    assert (
        ((abs(gain - true_gain) < 1e-10) & np.isclose(spent, true_spent, rtol=1e-6, atol=1e-6))
        .any(axis=0)
        .all()
    )
    assert (np.diff(gain) > 0).all()
    assert (np.diff(spent) > 0).all()
    assert set(front["status"]) == {"optimal"}
    return front
