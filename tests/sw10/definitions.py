"""Definitions for tests, which leave out the heading."""

from textwrap import dedent

from stepwell.documents import read_documents

ERRORS = "https://serverlessworkflow.io/spec/1.0.0/errors/"


def headed(definition, name="main"):
    value = read_documents(dedent(definition))[0].value if isinstance(definition, str) else definition
    heading = {"dsl": "1.0.3", "namespace": "test", "name": name, "version": "1.0.0"}
    return value | {"document": heading | value.get("document", {})}


def secret(name, **values):
    metadata = {"name": name, "labels": {"stepwell.dev/usable": "true"}}
    return {"apiVersion": "v1", "kind": "Secret", "metadata": metadata, "stringData": values}
