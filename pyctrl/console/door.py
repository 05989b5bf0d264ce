"""Stands before every route and socket: Host, Origin, token, role, rate and size, in that order."""

import asyncio
import hmac
import ipaddress
import re
import socket
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import JSONResponse, PlainTextResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from pyctrl.app import tokens
from pyctrl.world.errors import BadInput

OWNER, GUEST = "owner", "guest"
MAX_BODY, MAX_TARGET = 2**16, 2**12
MAX_SOCKETS = {OWNER: 32, GUEST: 24}  # Of 32 in all, so guests leave room.
MAX_WAITING = 100  # Requests, for each token.
READS, WRITES = (40.0, 200), (2.0, 40)  # For each token: a second, and in a burst.
STOP, PREVIEW = ("POST", "/api/stop"), ("POST", "/api/arrangements/preview")
_GUESTS_MAY = PREVIEW, ("POST", "/api/arrangements")  # Beside looking. All else is the owner's.
_AT_ONCE, _BODY_S, _COOKIE_S = 4, 10.0, 30 * 86400
_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([a-z0-9._-]+))(?::([0-9]{1,5}))?")
HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Cache-Control": "no-store",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
}


class _Refused(Exception):
    def __init__(self, status: int, text: str) -> None:
        self.status, self.text = status, text


class _Rate:
    """A token bucket."""

    def __init__(self, per_s: float, burst: int, clock: Callable[[], float]) -> None:
        self._per_s, self._burst, self._clock = per_s, burst, clock
        self._left, self._at_s = float(burst), clock()

    def take(self) -> None:
        now_s = self._clock()
        self._left = min(self._burst, self._left + (now_s - self._at_s) * self._per_s)
        self._at_s = now_s
        if self._left < 1:
            raise _Refused(429, "Too many requests. Wait a moment, and try again.")
        self._left -= 1


@dataclass
class _Share:
    """What one token may use up. The other's share is untouched by it."""

    reads: _Rate
    writes: _Rate
    sockets: int = 0
    waiting: int = 0
    turn: asyncio.Semaphore = field(default_factory=lambda: asyncio.Semaphore(_AT_ONCE))


def _address(name: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(name)
    except ValueError:
        return None


def _is_loopback(name: str) -> bool:
    return name == "localhost" or bool((address := _address(name)) and address.is_loopback)


async def _body(request: HTTPConnection, receive: Receive) -> bytes:
    body, said = b"", request.headers.get("content-length", "0")
    try:
        async with asyncio.timeout(_BODY_S):
            while len(said) < 10 and said.isdigit() and max(int(said), len(body)) <= MAX_BODY:
                message = await receive()
                body += message.get("body", b"")
                if message["type"] == "http.disconnect":
                    raise TimeoutError
                if not message.get("more_body") and len(body) <= MAX_BODY:
                    return body
    except TimeoutError:
        raise _Refused(408, "The request did not arrive whole. Send it again.") from None
    raise _Refused(413, f"A request holds up to {MAX_BODY >> 10} KB. Send less.")


class Door:
    """`host` is what the console listens on. Routes find the role in `request.state.role`."""

    def __init__(
        self, app: ASGIApp, home: Path, host: str, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._app, self._home, self._host = app, home, host.lower()
        self._shares = {
            role: _Share(_Rate(*READS, clock), _Rate(*WRITES, clock)) for role in (OWNER, GUEST)
        }
        self._strangers = _Rate(*READS, clock)

    def _is_ours(self, name: str) -> bool:
        """A name that someone else's DNS could point here is not. A tunnel changes the port."""
        if _is_loopback(name) or name == self._host:
            return True
        own = socket.gethostname().lower()
        is_own = bool(_address(name)) or name in (own, f"{own}.local")
        return is_own and not _is_loopback(self._host)

    def _cookie(self, request: HTTPConnection) -> str:
        """Its name, after Host and Origin are checked. Each port, or robot, has its own."""
        host, origin = (request.headers.get(name, "").lower() for name in ("host", "origin"))
        if not ((match := _HOST.fullmatch(host)) and self._is_ours(match[1] or match[2])):
            raise _Refused(403, "The console does not go by that name. Use its address.")
        if "origin" in request.headers and origin not in (f"http://{host}", f"https://{host}"):
            raise _Refused(403, "Another site's page may not use the console. Open its own link.")
        return f"pyctrl-{match[3] or 80}"

    def _role(self, token: str) -> str | None:
        try:
            known = tokens.read(self._home)  # Each time, so that a renewal holds at once.
        except BadInput:
            return None
        for role, own in ((OWNER, known.token), (GUEST, known.guest_token)):
            if hmac.compare_digest(token.encode(errors="replace"), own.encode()):
                return role
        return None

    def _token(self, request: HTTPConnection, headers: dict[str, str]) -> str:
        """From the header, or else from the page's link, which leaves it in a cookie."""
        cookie, method = self._cookie(request), request.scope.get("method")
        if "authorization" in request.headers:
            scheme, _, token = request.headers["authorization"].partition(" ")
            return token.strip() if scheme.lower() == "bearer" else ""
        if (method, request.scope["path"]) == ("GET", "/") and "token" in request.query_params:
            if self._role(token := request.query_params["token"]):
                kept = f"Max-Age={_COOKIE_S}; Path=/; HttpOnly; SameSite=Strict"
                headers["Set-Cookie"] = f"{cookie}={token}; {kept}"
            return token
        if cookie in request.cookies and method != "GET" and "origin" not in request.headers:
            raise _Refused(
                403, "A cookie counts only with an Origin. Use the Authorization header."
            )
        return request.cookies.get(cookie, "")

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            return await self._app(scope, receive, send)
        request, headers = HTTPConnection(scope), dict(HEADERS)

        async def marked(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(headers)
            await send(message)

        try:
            if not (role := self._role(token := self._token(request, headers))):
                self._strangers.take()
                raise _Refused(401, "This needs a token. Use a link from `pyctrl console`.")
            request.state.role = role
            if scope["type"] == "websocket":
                await self._socket(scope, receive, send, role, token)
            else:
                await self._request(request, receive, marked, role)
        except _Refused as refusal:
            if scope["type"] == "websocket":
                return await send({"type": "websocket.close", "code": 1008})
            more = {401: {"WWW-Authenticate": "Bearer"}, 429: {"Retry-After": "1"}}
            how = refusal.status, more.get(refusal.status)
            answer: Response = JSONResponse({"error": refusal.text}, *how)
            if "text/html" in request.headers.get("accept", ""):
                answer = PlainTextResponse(refusal.text, *how)
            await answer(scope, receive, marked)

    async def _request(
        self, request: HTTPConnection, receive: Receive, send: Send, role: str
    ) -> None:
        scope, share = request.scope, self._shares[role]
        asked = scope["method"], scope["path"]
        if asked == STOP and role == OWNER:  # It reads no body, and waits for nothing.
            return await self._app(scope, receive, send)
        (share.reads if asked[0] == "GET" or asked == PREVIEW else share.writes).take()
        if role != OWNER and asked[0] != "GET" and asked not in _GUESTS_MAY:
            raise _Refused(403, "A guest can look and offer arrangements. Ask the owner for this.")
        if len(scope["path"]) + len(scope["query_string"]) > MAX_TARGET:
            raise _Refused(414, "That address is too long. Use a shorter one.")
        if share.waiting >= MAX_WAITING:
            raise _Refused(429, "Too many requests are waiting. Try again in a moment.")
        share.waiting += 1
        try:
            whole = [{"type": "http.request", "body": await _body(request, receive)}]

            async def again() -> Message:
                return whole.pop() if whole else await receive()

            async with share.turn:
                await self._app(scope, again, send)
        finally:
            share.waiting -= 1

    async def _socket(
        self, scope: Scope, receive: Receive, send: Send, role: str, token: str
    ) -> None:
        share = self._shares[role]
        share.reads.take()
        if share.sockets >= MAX_SOCKETS[role]:
            raise _Refused(429, "Too many are watching.")
        share.sockets += 1
        serving = asyncio.ensure_future(self._app(scope, receive, send))
        try:
            while not (await asyncio.wait([serving], timeout=1))[0]:
                if not self._role(token):  # It was renewed.
                    raise _Refused(401, "The token is no longer good.")
            serving.result()
        finally:
            serving.cancel()
            share.sockets -= 1
