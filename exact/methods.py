"""Pick the fastest method that proves the optimum, and check its answer by replay."""

from dataclasses import replace

import numpy as np
import pandas as pd

from modalshift.core.batch import replay_many
from modalshift.core.case import Case
from modalshift.core.errors import InputError, SolverError
from modalshift.core.front import front_table
from modalshift.core.goal import Goal
from modalshift.core.market import Market
from modalshift.core.outcome import Outcome, replay
from modalshift.core.rounding import without_noise
from modalshift.core.tariff import Scheme, Tariff
from modalshift.exact.general import general_front, general_optimum
from modalshift.exact.points import Points
from modalshift.exact.single_rate import single_rate_front

EXACT_METHODS = ("exact", "milp")


def _front(market: Market, scheme: Scheme, goal: Goal) -> Points:
    if scheme.name == "general":
        return general_front(market, goal)
    k = int(scheme.name == "distance")
    points = single_rate_front(market, scheme, k, goal)
    return points._replace(rates=points.rates * np.eye(2)[k])


def exact_optimum(
    case: Case, scheme: Scheme, goal: Goal, method: str, time_limit: float | None, formulation: str
) -> Outcome:
    market = case.market
    if method != "exact" or scheme.name not in ("general", "fixed", "distance"):
        raise InputError("Only the method exact and the schemes general, fixed and distance are available.")
    claim = (
        general_optimum(market, goal)
        if scheme.name == "general"
        else _front(market, scheme, goal).claim(market, goal)
    )
    if claim is None:
        raise InputError("The target cannot be reached.")
    outcome = replay(case, Tariff(scheme, without_noise(scheme, claim.rates)))
    if abs(outcome.flows.total(goal.gain_per_teu(market)) - claim.most_gain) > goal.gain_tolerance(market):
        raise SolverError("The answer did not survive the replay.")
    bound = outcome.volume if goal.objective == "split" else outcome.co2_tonnes
    return replace(outcome, method=method, status="optimal", bound=bound, gap=0.0)


def exact_front(
    case: Case, scheme: Scheme, goal: Goal, method: str, points: int | None, time_limit: float | None
) -> pd.DataFrame:
    market = case.market
    if points:
        top = (
            goal.budget
            if np.isfinite(goal.budget)
            else exact_optimum(case, scheme, goal, method, None, "").expenditure
        )
        budgets = np.linspace(0, top, points) if points > 1 else [top]
        rates = np.unique(
            [
                exact_optimum(case, scheme, replace(goal, budget=b), method, None, "").tariff.rates
                for b in budgets
            ],
            axis=0,
        )
    else:
        rates = without_noise(scheme, _front(market, scheme, goal).rates)
    return front_table(market, scheme, rates, replay_many(market, scheme, rates), method, "optimal")
