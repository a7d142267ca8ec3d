"""`modalshift evaluate`."""

from pathlib import Path
from typing import Any

import click

import modalshift as ms
from modalshift.app import behaviour_options, options
from modalshift.app.summary import show_outcome


@click.command("evaluate")
@options.case
@options.z0
@options.z1
@options.scheme
@options.rates
@options.budget
@behaviour_options.with_behaviour
@behaviour_options.engine
@options.seed
@options.as_json
@options.out_folder
def command(source: str, as_json: bool, out: Path | None, **question: Any) -> None:
    """Show what a given subsidy does."""
    show_outcome(ms.evaluate(ms.load_case(source), **question), as_json, out)
