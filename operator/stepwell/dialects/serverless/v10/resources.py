"""Files that a definition refers to. They are read once, when the Workflow is applied."""

from functools import lru_cache

from stepwell.dialects.serverless.v10.expressions import is_expression
from stepwell.dialects.serverless.v10.sites import Site
from stepwell.documents import Document, read_documents
from stepwell.problems import InvalidInput

# Each task that names a file wants it.
_read_documents = lru_cache(maxsize=8)(read_documents)


def address(resource: Site) -> str | None:
    """The URI of an external resource or a catalog."""
    endpoint = resource.at("endpoint")
    if endpoint.at("authentication").value is not None:
        way_round = "Leave it out, and supply the file in spec.assets or a ConfigMap of spec.assetsFrom."
        endpoint.at("authentication").not_run("authentication for a file", way_round)
    uri = endpoint.at("uri") if isinstance(endpoint.value, dict) else endpoint
    if not isinstance(uri.value, str):
        return None
    if is_expression(uri.value) or "{" in uri.value:
        uri.not_run("a file whose address depends on data", "Write the address out.")
        return None
    return uri.value


def read_document(site: Site, uri: str, noun: str) -> Document | None:
    """A JSON or YAML file, once the host has found it."""
    if (text := site.asset(uri, noun)) is None:
        return None
    try:
        documents = _read_documents(text, uri)
    except InvalidInput as error:
        site.findings.problems |= dict.fromkeys(error.problems)
        return None
    if len(documents) != 1 or not isinstance(documents[0].value, dict):
        site.refuse(f'the {noun} "{uri}" must hold one object')
        return None
    site.findings.problems |= dict.fromkeys(documents[0].problems)
    return documents[0]
