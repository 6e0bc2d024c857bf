"""One module for each command, holding a function of the module's name or a Typer `app` of subcommands.

Each imports its work inside the function, so that `--help` starts at once.
"""
