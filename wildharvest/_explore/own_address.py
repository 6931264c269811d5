"""Answer only requests that name the live view's own address, and come from its own page.

Any web site that the user has open can send requests to this machine. Its requests carry its own
`Origin` or, if it has pointed its name at this machine, its own `Host`.
"""

from collections.abc import Awaitable, Callable, MutableMapping
from typing import Any

_Message = MutableMapping[str, Any]
_Receive = Callable[[], Awaitable[_Message]]
_Send = Callable[[_Message], Awaitable[None]]
_HTTP_PORT = 80  # which a browser leaves out of an address


class OwnAddressOnly:
    """An ASGI application that guards another."""

    def __init__(
        self, app: Callable[[_Message, _Receive, _Send], Awaitable[None]], port: int
    ) -> None:
        names = ["127.0.0.1", "localhost"]
        self._hosts = [f"{name}:{port}" for name in names] + (names if port == _HTTP_PORT else [])
        self._app = app

    async def __call__(self, scope: _Message, receive: _Receive, send: _Send) -> None:
        if scope["type"] == "lifespan" or self._is_own(scope["headers"]):
            await self._app(scope, receive, send)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close"})  # before it is accepted, this is a 403
        else:
            text = f"Open the live view at http://{self._hosts[0]}"
            headers = [(b"content-type", b"text/plain")]
            await send({"type": "http.response.start", "status": 403, "headers": headers})
            await send({"type": "http.response.body", "body": text.encode()})

    def _is_own(self, headers: list[tuple[bytes, bytes]]) -> bool:
        hosts = [value.decode("latin-1").lower() for name, value in headers if name == b"host"]
        origins = [value.decode("latin-1").lower() for name, value in headers if name == b"origin"]
        if len(hosts) != 1 or hosts[0] not in self._hosts:
            return False
        return all(origin == f"http://{hosts[0]}" for origin in origins)
