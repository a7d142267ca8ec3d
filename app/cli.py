"""The `modalshift` command: finds the subcommands, and turns errors into one message."""

import importlib
import os
import pkgutil
import sys
import threading
import warnings
from typing import Any

import click

from modalshift import InputError, SolverError, __version__
from modalshift.app import commands


class _BadInput(click.ClickException):
    exit_code = 2


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(module.name for module in pkgutil.iter_modules(commands.__path__))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        command: click.Command = importlib.import_module(f"{commands.__name__}.{cmd_name}").command
        return command

    def invoke(self, ctx: click.Context) -> Any:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: click.echo(f"Warning: {message}", err=True)
            try:
                return super().invoke(ctx)
            except InputError as error:
                raise _BadInput(str(error)) from error
            except SolverError as error:
                raise click.ClickException(str(error)) from error


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "show_default": True})
@click.version_option(__version__, prog_name="modalshift")
def main() -> None:
    """Design freight subsidies that move containers from road to water.

    CASE is a folder, or prd for the bundled Pearl River Delta. Start with: modalshift solve prd
    """


def run() -> None:
    """Run the command as a process, which does not wait for a HiGHS that has been told to stop."""
    try:
        main(prog_name="modalshift")
    except SystemExit as end:
        if isinstance(end.code, int) and any(thread.name == "HiGHS" for thread in threading.enumerate()):
            sys.stdout.flush()
            sys.stderr.flush()
            os._exit(end.code)
        raise
