"""`modalshift solve`."""

from pathlib import Path
from typing import Any

import click

import modalshift as ms
from modalshift.app import behaviour_options, options
from modalshift.app.summary import show_outcome


@click.command("solve")
@options.case
@options.budget
@options.scheme
@options.objective
@options.target_share
@options.decimals
@click.option(
    "--method", help="exact, milp, pso, pso-plain or nsga2.  [default: exact where it applies, else pso]"
)
@behaviour_options.evaluations
@options.time_limit
@click.option(
    "--formulation", help="The MILP's: compact, or paper for the one as printed.  [default: compact]"
)
@behaviour_options.with_behaviour
@click.option("--confidence", type=float, help="Stochastic: how often the budget must hold, as in 0.95.")
@behaviour_options.engine
@options.seed
@options.as_json
@options.out_folder
def command(source: str, as_json: bool, out: Path | None, **question: Any) -> None:
    """Find the best subsidy for a budget, or the cheapest for a target."""
    show_outcome(ms.solve(ms.load_case(source), **question), as_json, out)
