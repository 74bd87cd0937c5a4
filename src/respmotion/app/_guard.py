"""What every request must show before any route sees it, and what every answer carries."""

import secrets
from dataclasses import dataclass

from starlette.datastructures import Headers, MutableHeaders, QueryParams
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

HOST = "127.0.0.1"
_ALWAYS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


@dataclass(frozen=True)
class Guard:
    """The key is in each address. A cookie would also go to this computer's other ports."""

    inner: ASGIApp
    port: int
    key: str

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _ALWAYS.items():
                    headers.setdefault(name, value)
            await send(message)

        await (self._refusal(scope) or self.inner)(scope, receive, send_with_headers)

    def _refusal(self, scope: Scope) -> PlainTextResponse | None:
        headers = Headers(scope=scope)
        port = "" if self.port == 80 else f":{self.port}"  # which a browser leaves out
        host = headers.get("host", "").lower()
        is_local = host in (f"{HOST}{port}", f"localhost{port}")
        if not is_local or any(own != f"http://{host}" for own in headers.getlist("origin")):
            return PlainTextResponse("respmotion answers only its own page.", 403)
        given = QueryParams(scope["query_string"]).get("key", "")
        if not secrets.compare_digest(given.encode(errors="replace"), self.key.encode()):
            return PlainTextResponse(
                "This address lacks the key, or has that of an earlier start. Open the whole "
                "address that respmotion printed in its window.",
                403,
            )
        return None
