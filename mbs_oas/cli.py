"""The `mbs-oas` command: its subcommands and exit statuses."""

import sys
from importlib import import_module
from pkgutil import iter_modules

import typer

from mbs_oas import commands
from mbs_oas.errors import InputError

EXIT_UNUSABLE_INPUT = 2

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


@app.callback()
def _root() -> None:
    """OAS and risk for US agency mortgage-backed securities."""


for _name in (found.name for found in iter_modules(commands.__path__)):
    _module = import_module(f"{commands.__name__}.{_name}")
    if hasattr(_module, "app"):
        app.add_typer(_module.app, name=_name)
    elif hasattr(_module, _name):
        app.command()(getattr(_module, _name))


def main() -> None:
    """Run a command. Unusable input exits with 2 and one line; any other exception is our fault and exits with 1."""
    try:
        app()
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(EXIT_UNUSABLE_INPUT)
