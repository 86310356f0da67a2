"""Which stages fire next."""

from collections.abc import Collection, Iterator, Set

from stepwell.dialects.fnflow.graph import Graph
from stepwell.dialects.fnflow.stages import HOOK, Stage, rule_and_sources
from stepwell.limits import FLOW_SENDING_BYTES


def due_stages(graph: Graph, at_work: Collection[str]) -> list[str]:
    unfinished = graph.unfinished()
    if graph.is_closed():
        return [] if at_work else list(unfinished)[-1:]
    fired = [
        stage_id
        for stage_id, stage in unfinished.items()
        if stage_id not in at_work and stage["operation"] != HOOK and _fires(stage, unfinished.keys())
    ]
    return list(_affordable(graph, fired, at_work)) if fired else []


def _fires(stage: Stage, unfinished: Set[str]) -> bool:
    rule, sources = rule_and_sources(stage)
    if rule.takes_first:
        return any(each not in unfinished for each in sources)
    return unfinished.isdisjoint(sources)


def _affordable(graph: Graph, fired: list[str], at_work: Collection[str]) -> Iterator[str]:
    """A call holds a copy of the blobs that it sends, so a wide fan-out of a large one must take turns."""
    room_bytes = FLOW_SENDING_BYTES - sum(_copied_bytes(graph, graph.stage(each)) for each in at_work)
    for stage_id in fired:
        if (size_bytes := _copied_bytes(graph, graph.stage(stage_id))) <= room_bytes:
            room_bytes -= size_bytes
            yield stage_id


def _copied_bytes(graph: Graph, stage: Stage) -> int:
    if "request" in stage:
        sent = [stage["request"].get("blob")]
    elif graph.head["form"] == "multipart" and isinstance(arguments := graph.move(stage), list):
        sent = [stage["closure"], *(each["datum"].get("blob") for each in arguments)]
    else:
        return 0
    return sum(graph.blob(blob_id)["length"] for blob_id in sent if blob_id)
