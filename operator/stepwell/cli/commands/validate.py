"""`stepwell validate`."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from stepwell.cli import options, terminal
from stepwell.problems import InvalidInput, Problem

if TYPE_CHECKING:
    from stepwell.cli.files.bundles import Bundle


def validate(files: options.Files) -> None:
    """Check workflows without running them. Exits with 2 if any has an error."""
    for name in load_or_refuse(files).workflows:
        typer.echo(f"{name}: valid")


def load_or_refuse(
    files: list[Path],
    urls: Mapping[str, str] | None = None,
    *,
    first_only: bool = False,
    serves_flows: bool = False,
) -> "Bundle":
    """The files as resources. Warnings go to standard error, and errors raise InvalidInput."""
    from stepwell.cli.files.bundles import load_bundle

    bundle = load_bundle(files, urls, first_only=first_only, serves_flows=serves_flows)
    if bundle.errors:
        raise InvalidInput(*bundle.problems)
    if files and not (bundle.workflows or bundle.instances or bundle.settings):
        raise InvalidInput(Problem("there is no workflow here", file=", ".join(map(str, files))))
    for warning in bundle.problems:
        terminal.say(str(warning))
    return bundle
