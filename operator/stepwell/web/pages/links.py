"""Giving a browser its hold on an instance: at a launch, or by a link that someone was sent."""

from aiohttp import web

from stepwell.engine.inspecting.summaries import phase_of
from stepwell.engine.instances.reading import get_instance
from stepwell.engine.store import Kind
from stepwell.resources.instances import FINAL_PHASES
from stepwell.resources.names import Ref
from stepwell.web.gate import API_ROOT, admit
from stepwell.web.pages.addresses import LINK
from stepwell.web.pages.browsers import HOLD_COOKIE, is_https, redirect, set_cookie
from stepwell.web.pages.proofs import Proofs, is_same
from stepwell.web.pages.site import SITE, NothingHere
from stepwell.web.replies import Refusal, json_reply

routes = web.RouteTableDef()
rest_routes = web.RouteTableDef()


@rest_routes.post(API_ROOT + "/instances/{name}/link")
async def make_link(request: web.Request) -> web.Response:
    # Whoever has the link can answer, so the right to read an instance is not enough.
    namespace = await admit(request, "patch", Kind.INSTANCE)
    site, name = request.app[SITE], request.match_info["name"]
    instance = await get_instance(site.store, namespace, name)
    if phase_of(instance) in FINAL_PHASES:
        raise Refusal(409, f'The instance "{name}" has ended, so it has no page to show.')
    path = (await site.proofs(namespace, create=True)).link(Ref.of(instance))
    return json_reply(
        {"url": f"{'https' if is_https(request) else 'http'}://{request.host}{path}", "path": path}
    )


@routes.get(LINK)
async def open_link(request: web.Request) -> web.Response:
    """It changes nothing and is not used up, since mail systems follow links before people do."""
    site = request.app[SITE]
    namespace = site.namespace_of(request)
    proofs = await site.proofs(namespace)
    instance = await site.store.get(Kind.INSTANCE, namespace, request.match_info["name"])
    if instance is None or not is_same(request.path, proofs.link(Ref.of(instance))):
        raise NothingHere
    return hand_over(request, proofs, Ref.of(instance))


def hand_over(request: web.Request, proofs: Proofs, instance: Ref) -> web.Response:
    """The cookie's path is the instance's own, so one browser can be in several flows."""
    root = f"{proofs.web_root(instance)}/"
    reply = redirect(root)
    set_cookie(request, reply, HOLD_COOKIE, proofs.hold(instance), root)
    return reply
