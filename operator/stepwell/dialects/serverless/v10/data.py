"""What happens to data on its way into and out of a task or a workflow."""

from collections import ChainMap
from dataclasses import dataclass
from typing import Self
from urllib.parse import quote

from stepwell.dialects.serverless.schemas import Check, Schemas
from stepwell.dialects.serverless.v10.arguments import CONTEXT
from stepwell.dialects.serverless.v10.expressions import Read, expression
from stepwell.dialects.serverless.v10.resources import address
from stepwell.dialects.serverless.v10.sites import Site
from stepwell.kernel import Scope
from stepwell.problems import spell
from stepwell.values import Json, dump_json


@dataclass(frozen=True, slots=True)
class Intake:
    """The field `input`."""

    check: Check
    transform: Read

    @classmethod
    def of(cls, owner: Site) -> Self:
        return cls(_schema(owner.at("input", "schema"), "the input"), expression(owner.at("input", "from")))

    def __call__(self, raw: Json, here: Scope) -> Json:
        self.check(raw)
        return self.transform(raw, here)


@dataclass(frozen=True, slots=True)
class Outlet:
    """The fields `output` and `export`."""

    transform: Read
    check: Check
    export: Read | None
    check_context: Check

    @classmethod
    def of(cls, owner: Site) -> Self:
        export = owner.at("export", "as").knowing("output")
        return cls(
            expression(owner.at("output", "as")),
            _schema(owner.at("output", "schema"), "the output"),
            None if export.value is None else expression(export),
            _schema(owner.at("export", "schema"), "the context"),
        )

    def __call__(self, raw: Json, here: Scope) -> Json:
        output = self.transform(raw, here)
        self.check(output)
        context = self.export(output, here, {"output": output}) if self.export else here.shared[CONTEXT]
        self.check_context(context)
        here.shared[CONTEXT] = context
        return output


def _schema(site: Site, subject: str) -> Check:
    if site.value is None:
        return lambda _value: None
    if (notation := site.at("format").value) not in (None, "json"):
        way_round = 'Use "json", and choose a draft with the schema\'s own "$schema".'
        site.at("format").not_run(f'schemas in the format "{notation}"', way_round)
        return lambda _value: None
    inline: dict[str, str] = {}
    if (written := site.at("document").value) is not None:
        # A name with no slash, so that its references lead where the definition's own do.
        uri: str | None = quote(spell(site.location), safe="[]", errors="replace")
        inline[str(uri)] = dump_json(written)
    else:
        uri = address(site.at("resource"))
    schemas = Schemas(ChainMap(inline, dict(site.definition.assets)))
    check = schemas.check(uri, site.location, subject)
    for problem in schemas.problems:
        site.refuse(problem.message)
    for name in schemas.missing:
        site.asset(name, "schema")
    return check
