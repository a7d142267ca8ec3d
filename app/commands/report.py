"""`modalshift report`."""

from pathlib import Path
from typing import Any

import click

import modalshift as ms
from modalshift.app import options
from modalshift.app.behaviour_options import with_behaviour
from modalshift.app.summary import summary


@click.command("report")
@options.case
@click.option(
    "--out", type=click.Path(dir_okay=False, path_type=Path), default="report.html", help="The page to write."
)
@options.budget
@options.objective
@options.cards
@click.option("--all-schemes", is_flag=True, help="Also compare the schemes that are slow to prove.")
@click.option("--time-limit", type=float, default=60.0, metavar="SECONDS", help="Of each of their MILPs.")
@options.seed
@with_behaviour
def command(source: str, out: Path, **question: Any) -> None:
    """Write one page, to explore in a browser and to send on."""
    from modalshift.app.report import write_report

    best = write_report(ms.load_case(source), out, **question)
    click.echo(f"{summary(best)}\n\nWrote {out}. Open it in a browser; it needs no connection.")
