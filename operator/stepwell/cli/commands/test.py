"""`stepwell test`."""

from pathlib import Path
from typing import Annotated

import typer

from stepwell.cli.terminal import Line, Span, Style, show
from stepwell.problems import InvalidInput, Problem


def test(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE", help="Files of cases, or folders to search for *.test.yaml."),
    ],
    wanted: Annotated[
        str, typer.Option("--case", metavar="TEXT", help="Play only the cases whose names hold this text.")
    ] = "",  # noqa: PT028
) -> None:
    """Test workflows with stubbed replies and a virtual clock. No service is called and no Job runs.

    Exits with 1 if a case fails, and 2 if a file is at fault.
    """
    from stepwell.cli.files.suites import load_trials

    trials = [each for each in load_trials(files) if wanted.casefold() in each.case.name.casefold()]
    if not trials:
        raise InvalidInput(Problem(f'no case has "{wanted}" in its name', file="--case"))
    file, failures = None, 0
    for trial in trials:
        if file != (file := trial.document.file):
            show([[Span(str(file), Style.STRONG)]])
        problems = trial.run()
        failures += bool(problems)
        verdict = Span("  FAIL  ", Style.BAD) if problems else Span("  ok    ", Style.GOOD)
        show([[verdict, Span(trial.case.name)], *(line for each in problems for line in _explained(each))])
    summary = f"{len(trials) - failures} passed" + (f", {failures} failed" if failures else "")
    show([[], [Span(summary, Style.BAD if failures else Style.GOOD)]])
    raise typer.Exit(1 if failures else 0)


def _explained(problem: Problem) -> list[Line]:
    first, *listing = str(problem).split("\n")
    styles = {"-": Style.BAD, "+": Style.GOOD}
    return [
        [Span(f"        {first}")],
        *([Span(f"          {line}", styles.get(line[:1], Style.PLAIN))] for line in listing),
    ]
