"""The `mbs-oas` command: its subcommands and exit statuses."""

import sys

import typer

from mbs_oas.errors import InputError

EXIT_UNUSABLE_INPUT = 2

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


@app.callback()
def _root() -> None:
    """OAS and risk for US agency mortgage-backed securities."""


def main() -> None:
    """Run a command. Unusable input exits with 2 and one line; any other exception is our fault and exits with 1."""
    try:
        app()
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(EXIT_UNUSABLE_INPUT)
