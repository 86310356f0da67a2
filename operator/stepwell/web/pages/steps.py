"""Showing the step that a flow is at, and taking the form that comes back."""

import logging
from urllib.parse import quote

from aiohttp import web

from stepwell.dialects.agama.templates import render
from stepwell.engine.clock import offload
from stepwell.engine.inspecting.summaries import phase_of
from stepwell.engine.instances.interacting import Sight
from stepwell.kernel import Ask, Failure, Success
from stepwell.problems import InvalidInput
from stepwell.resources.instances import FINAL_PHASES
from stepwell.resources.names import Ref
from stepwell.web.bodies import defer_continue
from stepwell.web.pages import browsers
from stepwell.web.pages.addresses import PAGE, page_name
from stepwell.web.pages.callbacks import expect_return
from stepwell.web.pages.endings import ending
from stepwell.web.pages.fields import as_fields, form_pairs, passwords_in
from stepwell.web.pages.forms import TOKEN_FIELD, Forms
from stepwell.web.pages.notices import notice, refreshing
from stepwell.web.pages.proofs import Proofs, is_same
from stepwell.web.pages.questions import REDIRECT, answer, is_overdue, question_of
from stepwell.web.pages.site import SITE
from stepwell.web.replies import Refusal

TEMPLATE_ERROR = "TemplateError"

# Most calls end within this, and then the person sees no waiting page at all.
_PATIENCE_SECONDS = 2
_NO_HOLD = "This browser does not hold this flow. Allow cookies, and open the link that you began with."
_NO_TOKEN = "This form did not come from the flow's own page. Go back, and reload that page."
_log = logging.getLogger(__name__)

routes = web.RouteTableDef()


@routes.get(PAGE, allow_head=False)
async def show(request: web.Request) -> web.Response:
    site = request.app[SITE]
    namespace, name, proofs = await site.enter(request)
    hold = request.cookies.get(browsers.HOLD_COOKIE, "")

    def is_held(sight: Sight) -> bool:
        return is_same(hold, proofs.hold(Ref.of(sight.document)))

    sight = await site.interactions.observe_until(
        namespace,
        name,
        lambda each: not is_held(each) or _has_ended(each) or bool(each.asks),
        _PATIENCE_SECONDS,
    )
    if not is_held(sight):
        raise Refusal(403, _NO_HOLD)
    if _has_ended(sight):
        return await ending(site.store, sight)
    if (question := question_of(sight)) is None:
        return refreshing(notice(200, "One moment", "This page will move on by itself."), 1)
    token, ask = question
    if ask.subject != REDIRECT:
        return await _page(request, proofs, sight, token, ask)
    reply = browsers.redirect(ask.question["url"], 302)
    expect_return(request, reply, proofs, Ref.of(sight.document), token, [])
    return reply


@routes.post(PAGE, expect_handler=defer_continue)
async def submit(request: web.Request) -> web.Response:
    """A sandboxed page sends no cookie, so the token, which only the holder was shown, stands in for it."""
    site = request.app[SITE]
    namespace, name, proofs = await site.enter(request)
    # A sandboxed page has the origin "null". Any site can say that of itself, so it proves nothing.
    if browsers.comes_from_elsewhere(request) and (
        site.trusts_pages or request.headers.get("Origin") != "null"
    ):
        raise Refusal(403, _NO_TOKEN)
    pairs = await form_pairs(request)
    if (form := proofs.verify(f"form/{name}", dict(pairs).get(TOKEN_FIELD, ""))) is None:
        raise Refusal(403, _NO_TOKEN)
    instance, pairs = Ref(namespace, name, form["uid"]), [pair for pair in pairs if pair[0] != TOKEN_FIELD]
    outcome = Success({"fields": as_fields(pairs, form["lists"]), "url": form["page"]})
    # A second click, or an old tab, answers nothing and is led to where the flow now is.
    await answer(site.interactions, instance, form["token"], outcome, passwords_in(pairs, form["passwords"]))
    return browsers.redirect(f"{proofs.web_root(instance)}/")


def _has_ended(sight: Sight) -> bool:
    return phase_of(sight.document) in FINAL_PHASES or is_overdue(sight)


async def _page(request: web.Request, proofs: Proofs, sight: Sight, token: str, ask: Ask) -> web.Response:
    site, instance = request.app[SITE], Ref.of(sight.document)
    template, root = ask.question["template"], proofs.web_root(instance)
    page = page_name(template)
    path = f"{root}/{quote(page)}"
    if request.match_info["page"] != page:
        return browsers.redirect(path)
    files, languages = (await site.interactions.program_of(sight)).assets, browsers.languages_of(request)
    try:
        forms = await offload(
            lambda: Forms(
                render(template, files, ask.question["data"], {"contextPath": root}, languages), path, root
            )
        )
    except InvalidInput as error:
        _log.warning("%s cannot show its page: %s", instance, error)
        await answer(site.interactions, instance, token, Failure(TEMPLATE_ERROR, str(error)), None)
        return browsers.redirect(f"{root}/")
    form = {
        "uid": instance.uid,
        "token": token,
        "page": page,
        "passwords": forms.passwords,
        "lists": forms.lists,
    }
    html = forms.with_token(proofs.sign(f"form/{instance.name}", form))
    reply = browsers.html_reply(html, 200, browsers.project_headers(is_trusted=site.trusts_pages))
    if ask.question["callback"]:
        expect_return(request, reply, proofs, instance, token, forms.passwords)
    return reply
