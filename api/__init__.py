"""Design freight subsidies that move containers from road to water, and prove them optimal."""

from modalshift.abm.calibration import Calibration
from modalshift.abm.congestion import Congested, ConvergenceWarning
from modalshift.abm.logit import Logit
from modalshift.abm.simulation import Simulation
from modalshift.abm.stochastic import SampleWarning, Stochastic
from modalshift.behaving import calibrate, simulate
from modalshift.certifying import Certificate, certify
from modalshift.core.cards import RateCard, Term
from modalshift.core.case import Case
from modalshift.core.errors import CapWarning, CaseWarning, InputError, SolverError
from modalshift.core.generate import random_case
from modalshift.core.io.load import load_case
from modalshift.core.outcome import Outcome
from modalshift.limit import limit_curve
from modalshift.solving import evaluate, pareto_front, search_problem, solve

__version__ = "0.1.0"

__all__ = [
    "Calibration",
    "CapWarning",
    "Case",
    "CaseWarning",
    "Certificate",
    "Congested",
    "ConvergenceWarning",
    "InputError",
    "Logit",
    "Outcome",
    "RateCard",
    "SampleWarning",
    "Simulation",
    "SolverError",
    "Stochastic",
    "Term",
    "calibrate",
    "certify",
    "evaluate",
    "limit_curve",
    "load_case",
    "pareto_front",
    "random_case",
    "search_problem",
    "simulate",
    "solve",
]
