"""`evaluate`, `solve` and `pareto_front`: check the question and pick the method."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from modalshift.asking import check_case, goal_for
from modalshift.core.case import Case
from modalshift.core.errors import CapWarning, InputError, amount, one_of, whole_number
from modalshift.core.goal import OBJECTIVES, Goal
from modalshift.core.outcome import Outcome, replay
from modalshift.core.schemes import PAPER_SCHEMES, SchemeLike, scheme_for
from modalshift.exact.methods import EXACT_METHODS, exact_front, exact_optimum

ENGINES = ("arrays", "agents")


def evaluate(
    case: Case,
    z0: float | None = None,
    z1: float | None = None,
    *,
    scheme: SchemeLike = "general",
    rates: Mapping[str, float] | None = None,
    engine: str = "arrays",
) -> Outcome:
    """Return what happens when each TEU sent by water is paid `z0 + z1 * sailing km`.

    Other schemes take their `rates` by name. A tariff above the cap is evaluated, with a `CapWarning`.
    """
    family = scheme_for(check_case(case), scheme)
    given = {name: rate for name, rate in (("z0", z0), ("z1", z1)) if rate is not None} | dict(rates or {})
    tariff = family.tariff({"z0": 0.0, "z1": 0.0} | given if scheme in PAPER_SCHEMES else given)
    if not family.within_cap(tariff.rates):
        excess = family.cap_excess(tariff.rates)
        port = int(excess.argmax())
        message = (
            f'This tariff exceeds the cap: through "{case.ports["id"].iloc[port]}" it pays '
            f"{family.cap[port] + excess[port]:,.2f} per TEU, where the cap is {family.cap[port]:,.2f}."
        )
        warnings.warn(message, CapWarning, stacklevel=2)
    if one_of("engine", engine, ENGINES) == "arrays":
        return replay(case, tariff)
    from modalshift.abm.model import replay_with_agents

    return replay_with_agents(case, tariff)


def solve(
    case: Case,
    budget: float | None = None,
    scheme: SchemeLike = "general",
    objective: str = "split",
    method: str | None = None,
    seed: int = 0,
    *,
    target_share: float | None = None,
    decimals: int | Sequence[int] | None = None,
    time_limit: float | None = None,
    formulation: str | None = None,
) -> Outcome:
    """Return the tariff with the most volume (or least CO2) within the budget, and the cheapest such.

    With `target_share`, return the cheapest tariff that reaches that share. `decimals` allows only rates
    that can be printed with so many decimals. `time_limit`, in seconds, and `formulation` are the MILP's.
    """
    family = scheme_for(check_case(case), scheme)
    goal = goal_for(
        case, family, budget=budget, objective=objective, target_share=target_share, decimals=decimals
    )
    method = one_of("method", method or "exact", EXACT_METHODS)
    whole_number("seed", seed)
    if formulation is not None and method != "milp":
        raise InputError("formulation: only the method milp has one.")
    best = exact_optimum(case, family, goal, method, _seconds(time_limit), formulation or "compact")
    limit = goal.budget if np.isfinite(goal.budget) else None
    return replace(best, objective=objective, budget=limit, target_share=target_share)


def pareto_front(
    case: Case,
    scheme: SchemeLike = "general",
    method: str | None = None,
    seed: int = 0,
    *,
    objective: str = "split",
    max_budget: float | None = None,
    points: int | None = None,
    time_limit: float | None = None,
) -> pd.DataFrame:
    """Return every tariff that no other beats on both the objective and expenditure, cheapest first.

    With `points`, return the optima at that many evenly spaced budgets instead.
    """
    family = scheme_for(check_case(case), scheme)
    limit = np.inf if max_budget is None else amount("max budget", max_budget)
    goal = Goal(one_of("objective", objective, OBJECTIVES), limit)
    method = one_of("method", method or "exact", EXACT_METHODS)
    whole_number("seed", seed)
    count = None if points is None else whole_number("points", points, 1)
    return exact_front(case, family, goal, method, count, _seconds(time_limit))


def _seconds(time_limit: float | None) -> float | None:
    return None if time_limit is None else amount("time limit", time_limit, positive=True)
