from dataclasses import replace

import pytest

from stepwell.dialects.serverless import draft


@pytest.fixture
def programs(monkeypatch):
    """By a workflow's id, the fields of its Program, in place of those that its definition compiles to."""
    fields, compile_draft = {}, draft.compile_definition

    def compile_definition(definition):
        program = compile_draft(definition)
        return replace(program, **fields.get(program.id, {}))

    monkeypatch.setattr(draft, "compile_definition", compile_definition)
    return fields
