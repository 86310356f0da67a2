"""Finding the files that a definition refers to: in ConfigMaps of its namespace, or at their URLs."""

from dataclasses import replace
from typing import TypeAlias

from stepwell.documents import decode, references
from stepwell.engine.context import Host
from stepwell.engine.store import Forbidden, Kind, Store
from stepwell.engine.storing.revisions import compile_spec
from stepwell.problems import Fault, InvalidInput, Problem
from stepwell.resources.compiling import Compiled
from stepwell.resources.projects import config_map_entries, project_files
from stepwell.values import JsonObject

_MOST_ASSETS = 64

_Files: TypeAlias = dict[str, str | bytes]


class AssetsUnavailable(InvalidInput):
    """A file could not be had, or is of no use. Unlike a fault in the definition, this may pass."""


async def compile_with_assets(host: Host, workflow: JsonObject) -> tuple[Compiled, dict[str, str]]:
    """Compile until nothing is missing, since one file may refer to the next. Raises InvalidInput."""
    assets: dict[str, str] = {}
    compiled = await compile_spec(workflow["spec"], assets)
    takes_all = compiled.program.project is not None
    if not (compiled.spec.assets_from if takes_all else compiled.program.missing_assets):
        return compiled, assets
    namespace = workflow["metadata"]["namespace"]
    files = await _config_map_files(host.store, namespace, compiled.spec.assets_from)
    try:
        if takes_all:
            assets = project_files(files)
            compiled = await compile_spec(workflow["spec"], assets)
        while missing := compiled.program.missing_assets:
            if len(assets) + len(missing) > _MOST_ASSETS:
                raise InvalidInput(Problem(f"the definition refers to more than {_MOST_ASSETS} files"))
            for uri, problem in missing.items():
                assets[uri] = await _read(host, namespace, uri, files, replace(problem, warning=False))
            compiled = await compile_spec(workflow["spec"], assets)
    except InvalidInput as error:
        # The definition compiled without them, so the fault is in a file, and mending that is no edit.
        raise AssetsUnavailable(*error.problems) from None
    return compiled, assets


async def _read(host: Host, namespace: str, uri: str, files: _Files, place: Problem) -> str:
    try:
        content = await _find(host, namespace, uri, files)
    except (Fault, ValueError) as error:
        raise InvalidInput(replace(place, message=f'cannot read "{uri}": {error}')) from None
    return content if isinstance(content, str) else decode(content, uri)


async def _find(host: Host, namespace: str, uri: str, files: _Files) -> str | bytes:
    if (key := references.find_key(uri, files)) is not None:
        return files[key]
    if references.is_web(uri):
        return await host.services.fetch(host.locate(uri, namespace))
    name = references.file_name(uri)
    raise Fault(
        "AssetMissing", f'it is not in spec.assets, and no ConfigMap in spec.assetsFrom has the key "{name}"'
    )


async def _config_map_files(store: Store, namespace: str, names: list[str]) -> _Files:
    files: _Files = {}
    for index, name in enumerate(names):
        location = ("spec", "assetsFrom", index)
        try:
            config_map = await store.get(Kind.CONFIG_MAP, namespace, name)
        except Forbidden as error:
            raise AssetsUnavailable(Problem(str(error), location)) from None
        if config_map is None:
            raise AssetsUnavailable(Problem(f'there is no ConfigMap "{name}"', location))
        files |= config_map_entries(config_map)
    return files
