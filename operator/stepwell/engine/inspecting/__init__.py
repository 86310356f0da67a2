"""What an instance has done, and why it goes no further, as JSON for the REST routes and the command line.

Each function takes a stored document and only reads. The Store may have a user's own rights, so what
cannot be read is left out, and `notices` then says what is missing and why. `graphs` is not
imported here, since it needs the compilers, which would slow the start of every command.
"""

from stepwell.engine.inspecting.explaining import why
from stepwell.engine.inspecting.logs import logs_of
from stepwell.engine.inspecting.reading import Refusals
from stepwell.engine.inspecting.steps import steps_of
from stepwell.engine.inspecting.summaries import instance_summary, workflow_summary

__all__ = [
    "Refusals",
    "instance_summary",
    "logs_of",
    "steps_of",
    "why",
    "workflow_summary",
]
