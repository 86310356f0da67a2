"""Kubernetes tokens as credentials: the API server says whose one is, and what RBAC lets them do."""

import hashlib
from functools import partial

from stepwell.engine.access import Attempt, BriefCache, Denied, Unauthenticated
from stepwell.kube.api import Api
from stepwell.resources.base import GROUP
from stepwell.values import JsonObject

_TOKEN_REVIEWS = "/apis/authentication.k8s.io/v1/tokenreviews"
_ACCESS_REVIEWS = "/apis/authorization.k8s.io/v1/subjectaccessreviews"


class TokenReviews:
    """With an `audience`, only tokens made for it pass, and those are of no use at the API server."""

    def __init__(self, api: Api, audience: str | None = None) -> None:
        self._api = api
        self._audience = audience
        self._users = BriefCache[JsonObject | None]()
        self._rights = BriefCache[bool]()

    async def check(self, attempt: Attempt) -> None:
        token = attempt.token
        if not token or not token.isprintable():
            raise self._unauthenticated(attempt)
        digest = hashlib.sha256(token.encode()).digest()
        for audience in self._audiences(attempt):
            if user := await self._users.get((digest, audience), partial(self._identify, token, audience)):
                break
        else:
            raise self._unauthenticated(attempt)
        question = (digest, attempt.namespace, attempt.verb, attempt.resource, attempt.name)
        if not await self._rights.get(question, partial(self._may, user, attempt)):
            resource = f"{attempt.resource}.{attempt.group}".removesuffix(".")
            raise Denied(
                f"{user['username']} may not {attempt.verb} {resource} in the namespace "
                f"{attempt.namespace}. Bind it to a Role that allows this."
            )

    def _audiences(self, attempt: Attempt) -> list[str | None]:
        scoped: list[str | None] = [f"{GROUP}/{attempt.scope}"] if attempt.scope else []
        return scoped if attempt.in_url else [*scoped, self._audience]

    async def _identify(self, token: str, audience: str | None) -> JsonObject | None:
        audiences = [audience] if audience else []
        spec = {"token": token, "audiences": audiences}
        status = (await self._api.request("POST", _TOKEN_REVIEWS, {"spec": spec})).get("status", {})
        # An authenticator that knows nothing of audiences accepts the token and names none.
        is_for_us = set(audiences) <= set(status.get("audiences") or ())
        return status["user"] if status.get("authenticated") and is_for_us else None

    async def _may(self, user: JsonObject, attempt: Attempt) -> bool:
        resource, _, subresource = attempt.resource.partition("/")
        spec: JsonObject = {
            "user": user["username"],
            **{key: user[key] for key in ("uid", "groups", "extra") if key in user},
            "resourceAttributes": {
                "namespace": attempt.namespace,
                "verb": attempt.verb,
                "group": attempt.group,
                "resource": resource,
                "subresource": subresource,
                "name": attempt.name or "",
            },
        }
        review = await self._api.request("POST", _ACCESS_REVIEWS, {"spec": spec})
        return review["status"]["allowed"] is True

    def _unauthenticated(self, attempt: Attempt) -> Unauthenticated:
        if attempt.scope:
            command = f"kubectl create token ACCOUNT --audience {GROUP}/{attempt.scope}"
            return Unauthenticated(f'End the base URL with /token/TOKEN, from "{command}".')
        audience = f' for the audience "{self._audience}"' if self._audience else ""
        return Unauthenticated(
            f'Send "Authorization: Bearer TOKEN", with a current Kubernetes token{audience}.'
        )
