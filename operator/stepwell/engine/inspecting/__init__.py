"""What an instance has done, and why it goes no further, as JSON for the REST routes and the command line.

Each function takes a stored document and only reads. The Store may have a user's own rights, so what
cannot be read is left out, and `notices` then says what is missing and why.
"""

from stepwell.engine.inspecting.explaining import why
from stepwell.engine.inspecting.graphs import instance_graph, workflow_graph
from stepwell.engine.inspecting.logs import logs_of
from stepwell.engine.inspecting.reading import Refusals
from stepwell.engine.inspecting.steps import steps_of
from stepwell.engine.inspecting.summaries import children_of, instance_summary, workflow_summary

__all__ = [
    "Refusals",
    "children_of",
    "instance_graph",
    "instance_summary",
    "logs_of",
    "steps_of",
    "why",
    "workflow_graph",
    "workflow_summary",
]
