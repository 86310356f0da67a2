"""The task `emit`. Its output is the event."""

from stepwell.dialects.serverless.v10.expressions import template
from stepwell.dialects.serverless.v10.sites import Site
from stepwell.dialects.serverless.v10.task_models import EmitTask
from stepwell.events import attribute_text
from stepwell.expressions.errors import EvaluationError
from stepwell.expressions.times import format_time
from stepwell.kernel import Do, Emit, Node, Remark, Scope
from stepwell.values import Json


def emitting(site: Site, task: EmitTask) -> Node:
    properties = site.at("emit", "event", "with")
    if "type" not in task.emit.event.with_:
        properties.refuse('missing field "type"')
    read = template(properties)

    def emit(data: Json, here: Scope) -> Emit:
        event = {"time": format_time(here.now)} | {
            name.lower(): value if name == "data" else attribute_text(value)
            for name, value in read(data, here).items()
            if value is not None
        }
        if "type" not in event:
            raise EvaluationError("the event's type is null")
        here.trace(Remark(here.path, here.now, "produced", event["type"]))
        return Emit(event, event.pop("id", None))

    return Do(emit)
