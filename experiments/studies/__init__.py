"""The studies of Hu, Gu and Wang (2022), for any case.

Each module has `run(case, budget=None, *, behaviour=None, seed=0)`, which returns a DataFrame, and
`plot(case, table, ax=None)`. Each runs on its own: `python -m modalshift.experiments.studies.carbon prd`.
"""

__all__ = [
    "budget_curve",
    "carbon",
    "case_map",
    "cost_envelope",
    "expenditure_curve",
    "objectives",
    "port_throughput",
    "runtimes",
    "shift_map",
    "three_schemes",
    "value_of_time",
]
