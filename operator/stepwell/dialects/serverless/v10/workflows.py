"""A whole definition, as a program."""

import re

from stepwell.dialects.programs import Definition, Program
from stepwell.dialects.serverless.v10.authentication import check_shape
from stepwell.dialects.serverless.v10.compiler import Compiler
from stepwell.dialects.serverless.v10.diagram import draw
from stepwell.dialects.serverless.v10.models import Workflow
from stepwell.dialects.serverless.v10.schedules import starts
from stepwell.dialects.serverless.v10.sites import Findings, Site
from stepwell.problems import InvalidInput, Problem

_RELEASE = re.compile(r"1\.0\.\d+([-+].+)?")


def compile_workflow(definition: Definition) -> Program:
    findings = Findings()
    top = Site(definition, findings, definition.document)
    workflow = top.parse(Workflow)
    _check_notation(top)
    root = Compiler(top).workflow()
    for name in top.used("authentications"):
        check_shape(top.at("use", "authentications", name))
    scheduled = starts(top.at("schedule"), workflow.schedule if workflow else None)
    problems = sorted(findings.problems, key=_place)
    if workflow is None or not all(each.warning for each in problems):
        raise InvalidInput(*(each for each in problems if not each.warning))
    return Program(
        workflow.document.name,
        root,
        scheduled,
        functions=findings.bindable,
        subflows=findings.subflows,
        missing_assets=findings.missing_assets,
        secrets=workflow.use.secrets if workflow.use else (),
        version=workflow.document.version,
        namespace=workflow.document.namespace,
        warnings=problems,
        diagram=lambda _run: draw(workflow.do),
        admits=lambda where, event: findings.event_tests[where["filter"]](where, event),
    )


def _check_notation(top: Site) -> None:
    dsl, language = top.at("document", "dsl"), top.at("evaluate", "language")
    if isinstance(dsl.value, str) and not _RELEASE.fullmatch(dsl.value):
        dsl.not_run(
            f'the DSL version "{dsl.value}"', "A file of this form must be in 1.0.x, such as '1.0.3'."
        )
    if isinstance(language.value, str) and language.value != "jq":
        language.not_run(f'expressions in "{language.value}"', "Write them in jq.")


def _place(problem: Problem) -> tuple[str, int, int]:
    return problem.file or "", problem.line or 0, problem.column or 0
