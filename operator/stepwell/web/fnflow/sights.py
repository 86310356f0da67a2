"""What a look at an instance says of its flow."""

from stepwell.dialects.fnflow import LANGUAGE
from stepwell.dialects.fnflow.graph import Graph
from stepwell.engine.instances.interacting import Sight
from stepwell.web.replies import Refusal


def is_flow(sight: Sight) -> bool:
    """One of an fn-flow Workflow need not name its language, but then no function created it."""
    return bool(sight.document["spec"].get("language") == LANGUAGE)


def has_begun(sight: Sight) -> bool:
    return is_flow(sight) and graph_of(sight).has_begun


def graph_of(sight: Sight) -> Graph:
    """A copy, which may be changed."""
    return Graph(dict(sight.run.shared) if sight.run else {})


def ended(sight: Sight) -> Refusal:
    return Refusal(412, f"The flow has ended. Its phase is {sight.document['status']['phase']}.")
