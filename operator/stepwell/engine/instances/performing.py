"""Carrying out one effect. Each may be repeated after a crash, and is the same effect when it is."""

import asyncio
from dataclasses import replace

from stepwell.documents.models import parse
from stepwell.engine.http.wires import as_if_wired
from stepwell.engine.instances.children import run_child
from stepwell.engine.instances.confiding import secret_name
from stepwell.engine.instances.effects import Effect
from stepwell.engine.ports import Invocation
from stepwell.engine.publishing import publish
from stepwell.engine.workers import backoff_seconds
from stepwell.events import check_event
from stepwell.kernel import LOST_ERROR, Call, Child, Emit, Failure, Outcome, Success
from stepwell.problems import Fault, InvalidInput
from stepwell.resources.bindings import Binding, HttpBinding, JobBinding, SecretKey

_LONGEST_SINK_BACKOFF_SECONDS = 60.0


async def perform(effect: Effect) -> Outcome:
    match effect.wait:
        case Call():
            return await _call(effect, effect.wait)
        case Emit():
            return await _emit(effect, effect.wait)
        case Child():
            return await run_child(effect, effect.wait)


async def _call(effect: Effect, call: Call) -> Outcome:
    binding, is_workflows = await _find_binding(effect, call)
    if (wire := call.wire) and is_workflows and not wire.get("always"):
        return as_if_wired(await _invoke(effect, replace(call, wire=None), binding, is_workflows), wire)
    outcome = await _invoke(effect, call, binding, is_workflows)
    return as_if_wired(outcome, wire) if wire and binding.job else outcome


async def _invoke(effect: Effect, call: Call, binding: Binding, templated: bool) -> Outcome:
    host = effect.context.host
    call = _with_located_provider(call, effect)
    invocation = Invocation(
        effect.instance, effect.spec["workflow"], effect.leaf_id, call, effect.traceparent, templated
    )
    if binding.job is not None:
        return await host.jobs.run(
            invocation, binding.job if templated else _with_secret_names(binding.job), effect
        )
    assert binding.http is not None
    effect.redone_after_restart = True
    if call.at_most_once and not await effect.claim():
        return Failure(LOST_ERROR, "Stepwell stopped during the call, which may or may not have been made")
    return await host.services.call(invocation, _located(binding.http, effect), effect)


def _with_secret_names(job: JobBinding) -> JobBinding:
    """A definition spells its Secrets in its own way."""
    keys = {
        name: SecretKey(name=secret_name(each.name), key=each.key) for name, each in job.secret_env.items()
    }
    return job.model_copy(update={"secret_env": keys})


def _with_located_provider(call: Call, effect: Effect) -> Call:
    if not (call.wire and (client := call.wire.get("auth", {}).get("oauth2"))):
        return call
    url = effect.context.host.locate(client["tokenUrl"], effect.instance.namespace)
    return replace(call, wire=call.wire | {"auth": {"oauth2": client | {"tokenUrl": url}}})


def _located(http: HttpBinding, effect: Effect) -> HttpBinding:
    locate, namespace = effect.context.host.locate, effect.instance.namespace
    if http.auth and (oauth2 := http.auth.oauth2):
        oauth2 = oauth2.model_copy(update={"token_url": locate(oauth2.token_url, namespace)})
        http = http.model_copy(update={"auth": http.auth.model_copy(update={"oauth2": oauth2})})
    url = locate(http.url, namespace)
    return http if url == http.url else http.model_copy(update={"url": url})


async def _find_binding(effect: Effect, call: Call) -> tuple[Binding, bool]:
    """The nearest Workflow's binding, up to the one that defines the function; else the definition's."""
    for revision in (effect.revision, *effect.spec.get("origin", {}).get("parent", {}).get("revisions", ())):
        compiled = await effect.context.revisions.load(effect.instance.namespace, revision)
        if call.function in compiled.spec.functions:
            return compiled.spec.functions[call.function], True
        if call.binding is not None and call.function in compiled.program.functions:
            break
    if call.binding is None:
        message = f'nothing says where the function "{call.function}" runs. Bind it in spec.functions.'
        raise Fault("FunctionNotBound", message)
    try:
        return parse(Binding, call.binding), False
    except InvalidInput as error:
        raise Fault("FunctionNotBound", f'the function "{call.function}" cannot be called: {error}') from None


async def _emit(effect: Effect, emit: Emit) -> Outcome:
    context, namespace = effect.context, effect.instance.namespace
    given = {"source": f"/stepwell/{namespace}/{effect.spec['workflow']}", "traceparent": effect.traceparent}
    if "data" in emit.event:
        given["datacontenttype"] = "application/json"
    try:
        event = check_event(
            {"specversion": "1.0", **given, **emit.event, "id": emit.event_id or effect.leaf_id}
        )
    except InvalidInput as error:
        return Failure("InvalidEvent", f"the produced event is no valid CloudEvent: {error}")
    await publish(context.store, namespace, event)
    own_sink = (await context.revisions.load(namespace, effect.revision)).spec.sink
    sink = context.host.locate(own_sink, namespace) if own_sink else context.settings.sink
    delays = backoff_seconds(_LONGEST_SINK_BACKOFF_SECONDS)
    while sink and (cause := await context.host.services.deliver(sink, event)):
        effect.note(message=f"the sink has not taken it: {cause}")
        await asyncio.sleep(next(delays))
    return Success({name: value for name, value in event.items() if name != "traceparent"})
