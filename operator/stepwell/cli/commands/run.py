"""`stepwell run`."""

from pathlib import Path
from typing import Annotated

import typer

from stepwell.cli import options
from stepwell.cli.commands.validate import load_or_refuse
from stepwell.cli.formats import print_data
from stepwell.cli.terminal import say
from stepwell.problems import InvalidInput, Problem
from stepwell.values import JsonObject


def run(
    files: options.Files,
    data: Annotated[
        str | None,
        typer.Option(
            "--input",
            metavar="JSON|@FILE",
            help="The data input. The default is that of an instance in the files.",
        ),
    ] = None,
    functions: options.Functions = None,
    events: Annotated[
        list[Path] | None,
        typer.Option(
            "--event", metavar="FILE", help="A CloudEvent to deliver. They arrive in the order given."
        ),
    ] = None,
    expect: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="For Flowed: a value to give as part of the output."),
    ] = None,
    jobs: options.Jobs = options.JobMode.CONTAINER,
    sink: options.Sink = None,
    port: Annotated[
        int,
        typer.Option(min=0, max=65535, help="For Agama: the loopback port of its pages. 0 is any free one."),
    ] = 0,
    trust_pages: options.TrustPages = False,
    quiet: Annotated[bool, typer.Option("--quiet", "-q", help="Show no progress.")] = False,
) -> None:
    """Run the first workflow, with no cluster, and print its output.

    Its subflows are found among the rest. Exits with 1 if the workflow fails, and 2 on bad input.
    """
    from stepwell.cli.files.reading import read_argument, read_event
    from stepwell.cli.hosting.oneoff import Errand, RunFailed, run_once
    from stepwell.cli.hosting.processes import run_until_signalled
    from stepwell.engine.instances.requesting import why_not_expect

    bundle = load_or_refuse(files, options.function_urls(functions), first_only=True)
    if not bundle.workflows:
        raise InvalidInput(Problem("there is no workflow here", file=", ".join(map(str, files))))
    workflow = next(iter(bundle.workflows))
    spec: JsonObject = next(
        (each["spec"] for each in bundle.instances if each["spec"].get("workflow") == workflow), {}
    )
    value = spec.get("input") if data is None else read_argument("--input", data).value
    if expect:
        if cause := why_not_expect(workflow, bundle.workflows[workflow].compiled.language):
            raise InvalidInput(Problem(cause, file="--expect"))
        spec = spec | {"expect": expect}
    errand = Errand(
        bundle,
        workflow,
        value,
        [read_event(path) for path in events or ()],
        {key: spec[key] for key in ("activeDeadlineSeconds", "expect") if spec.get(key)},
        options.checked_url("--sink", sink),
        port,
        trust_pages,
    )
    try:
        output = run_until_signalled(run_once(errand, jobs.value, quiet=quiet), stopping_is_normal=False)
    except RunFailed as failure:
        say(str(failure))
        raise typer.Exit(1) from None
    print_data(output)
