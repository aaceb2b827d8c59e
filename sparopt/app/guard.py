"""Lets through only the requests of the page at the printed address."""

import secrets
from collections.abc import Awaitable, Callable, MutableMapping
from dataclasses import dataclass
from typing import Any

from fastapi import Request
from fastapi.responses import PlainTextResponse

Message = MutableMapping[str, Any]
Receive = Callable[[], Awaitable[Message]]
Send = Callable[[Message], Awaitable[None]]

MOST_FORM_BYTES = 1_000_000
_UPLOADS = (("PUT", "files"), ("PUT", "work"))  # These are counted as they arrive.
_HEADERS = {
    "content-security-policy": "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
    "require-trusted-types-for 'script'",
    "referrer-policy": "no-referrer",
    "x-content-type-options": "nosniff",
    "cross-origin-resource-policy": "same-origin",
    "cross-origin-opener-policy": "same-origin",
    "cache-control": "no-store",
}


@dataclass(frozen=True)
class Guard:
    """Refuses each request that lacks the right host, origin and token.

    The token is the first step of every path. A cookie would be sent to this machine's other ports too.
    """

    app: Callable[[Message, Receive, Send], Awaitable[None]]
    token: str
    port: int

    def _refusal(self, request: Request, token: str, route: str) -> tuple[str, int] | None:
        headers = request.headers
        port = "" if self.port == 80 else f":{self.port}"
        if headers.getlist("host") not in ([f"127.0.0.1{port}"], [f"localhost{port}"]):
            return "sparopt answers only at the address that it printed.", 403
        if any(origin != f"http://{headers['host']}" for origin in headers.getlist("origin")):
            return "sparopt answers only its own page.", 403
        if not secrets.compare_digest(token.encode(errors="replace"), self.token.encode()):
            return "Open the whole address that sparopt printed when it started.", 403
        if (request.method, route) not in _UPLOADS:
            if "transfer-encoding" in headers:
                return "A form must state its length.", 411
            if int(headers.get("content-length", 0)) > MOST_FORM_BYTES:
                return "This form is too large.", 413
        return None

    async def __call__(self, scope: Message, receive: Receive, send: Send) -> None:
        async def send_guarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                added = [(name.encode(), value.encode()) for name, value in _HEADERS.items()]
                message["headers"] = [*message.get("headers", ()), *added]
            await send(message)

        token, _, route = scope["path"].removeprefix("/").partition("/")
        refusal = self._refusal(Request(scope), token, route)
        if refusal:
            await PlainTextResponse(*refusal)(scope, receive, send_guarded)
        else:
            await self.app({**scope, "root_path": f"/{self.token}"}, receive, send_guarded)
