"""Serves a desk to the browser of this machine, and to nobody else."""

import secrets
import socket
import threading
import webbrowser
from collections.abc import Awaitable, Callable
from importlib.resources import files
from typing import Any

import msgspec
import uvicorn
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import Headers, MutableHeaders
from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import Mount, Route
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from netroute.common.errors import InputError, NetrouteError
from netroute.common.files import file_names
from netroute.desk.desk import Desk, Reply
from netroute.desk.history import StaleError
from netroute.export.map import map_scripts, map_styles

_ASSETS = files("netroute.desk") / "assets"
_HOST = "127.0.0.1"
MOST_SHEET_BYTES, _MOST_JSON_BYTES = 10_000_000, 200_000
_PAPERS = {
    "drivers.html": "sheets",
    "loading.html": "loading",
    "customers.csv": "customers",
    "schedule.xlsx": "xlsx",
}
_TYPES = {"html": "text/html", "js": "text/javascript", "css": "text/css", "csv": "text/csv"}
_POLICY = (
    "default-src 'self'; img-src 'self' data: https:; frame-ancestors 'none'; form-action 'none'"
)
# A paper is one file, with its own styles and script. It may not reach the desk.
_PAPER_POLICY = "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'"
_HEADERS = {
    "content-security-policy": _POLICY,
    "referrer-policy": "same-origin",  # The address holds the token.
    "x-content-type-options": "nosniff",
    "cache-control": "no-store",
}


class _Action(msgspec.Struct):
    revision: int
    events: list[dict[str, Any]] = []
    at: str = ""


class _TooLargeError(InputError):
    pass


class _Guard:
    """Refuses each request that lacks the token, or names another host or origin."""

    def __init__(self, app: ASGIApp, token: str, port: int) -> None:
        self._app, self._token = app, token
        self._hosts = {f"{name}:{port}" for name in (_HOST, "localhost")}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            for name, value in _HEADERS.items() if message["type"] == "http.response.start" else ():
                MutableHeaders(scope=message).setdefault(name, value)
            await send(message)

        headers, token = Headers(scope=scope), [*scope["path"].split("/"), ""][1]
        is_ours = headers.get("host") in self._hosts and headers.get("origin") in (
            None,
            f"http://{headers.get('host')}",
        )
        is_allowed = is_ours and secrets.compare_digest(
            token.encode(errors="replace"), self._token.encode()
        )
        app = (
            self._app
            if is_allowed
            else PlainTextResponse("Open the address that netroute desk printed.", 403)
        )
        await app(scope, receive, send_with_headers)


def build_app(desk: Desk, token: str, port: int) -> ASGIApp:
    page = {
        "desk.html": _asset("desk.html"),
        "desk.css": map_styles() + _asset("desk.css"),
        "desk.js": map_scripts(
            _asset("dialogs.js") + _asset("dragging.js") + _asset("desk.js"), "desk"
        ),
    }
    actions: dict[str, Callable[[_Action], Reply]] = {
        "events": lambda asked: desk.apply(asked.revision, asked.events),
        "clock": lambda asked: desk.set_clock(asked.revision, asked.at),
        "improve": lambda asked: desk.improve(asked.revision),
        "undo": lambda asked: desk.go(asked.revision, -1),
        "redo": lambda asked: desk.go(asked.revision, 1),
    }

    def get(request: Request) -> Response:
        name = request.path_params.get("name", "desk.html")
        data: dict[str, Callable[[], Any]] = {
            "background": desk.background,
            "state": desk.state,
            "progress": lambda: desk.progress,
        }
        if name in data:
            return _json(data[name]())
        return _paper(desk, _PAPERS[name], name) if name in _PAPERS else _file(name, page.get(name))

    def phone(request: Request) -> Response:
        vehicles = [route["vehicle"] for route in desk.state()["plan"]["routes"]]
        names = dict(zip(vehicles, file_names(vehicles), strict=True))
        return _paper(desk, "phones", f"{names.get(request.query_params.get('vehicle', ''))}.html")

    async def act(request: Request) -> Response:
        name = request.path_params["name"]
        if name == "stop":
            desk.stop()
            return _json({})
        if name == "sheet":
            return await _answer(desk, lambda: _add_sheet(desk, request))
        return (
            await _answer(desk, lambda: _run(actions[name], request))
            if name in actions
            else _file(name, None)
        )

    routes = [
        Route("/", get),
        Route("/phone", phone),
        Route("/{name}", get),
        Route("/{name}", act, methods=["POST"]),
    ]
    return _Guard(Starlette(routes=[Mount(f"/{token}", routes=routes)]), token, port)


async def _run(action: Callable[[_Action], Reply], request: Request) -> Reply:
    asked = msgspec.json.decode(await _body_of(request, _MOST_JSON_BYTES), type=_Action)
    return await run_in_threadpool(action, asked)


async def _add_sheet(desk: Desk, request: Request) -> Reply:
    content, query = await _body_of(request, MOST_SHEET_BYTES), request.query_params
    revision = msgspec.convert(query.get("revision"), int, strict=False)
    return await run_in_threadpool(
        desk.add_sheet, revision, query.get("name", "a sheet")[:100], content
    )


async def _answer(desk: Desk, work: Callable[[], Awaitable[Reply]]) -> Response:
    try:
        return _json(await work())
    except StaleError as error:
        return _json(desk.state() | {"error": str(error)}, 409)
    except (NetrouteError, OSError, msgspec.MsgspecError) as error:
        return _json({"error": str(error)}, 413 if isinstance(error, _TooLargeError) else 400)


async def _body_of(request: Request, most_bytes: int) -> bytes:
    body = bytearray()
    async for chunk in request.stream():
        if len(body) + len(chunk) > most_bytes:
            raise _TooLargeError(f"The desk takes at most {most_bytes / 1e6:g} MB at a time.")
        body += chunk
    return bytes(body)


def _asset(name: str) -> str:
    return (_ASSETS / name).read_text("utf-8")


def _json(value: Any, status: int = 200) -> Response:
    return Response(
        msgspec.json.encode(value, enc_hook=lambda own: own.item()),
        status,
        media_type="application/json",
    )


def _file(name: str, content: str | bytes | None) -> Response:
    if content is None:
        return PlainTextResponse("The desk has no such page.", 404)
    return Response(
        content, media_type=_TYPES.get(name.rpartition(".")[2], "application/octet-stream")
    )


def _paper(desk: Desk, kind: str, name: str) -> Response:
    response = _file(name, desk.paper(kind, name))
    response.headers["content-security-policy"] = _PAPER_POLICY
    return response


def listen(port: int) -> socket.socket:
    """Open a port on loopback. 0 takes any free one."""
    try:
        return socket.create_server((_HOST, port))
    except (OSError, OverflowError) as error:
        raise InputError(f"Cannot listen on port {port}: {error}. Give another --port.") from None


def server_for(desk: Desk, listener: socket.socket) -> tuple[uvicorn.Server, str]:
    """Return a server to run on the socket, and the desk's address."""
    token, port = secrets.token_urlsafe(24), listener.getsockname()[1]
    config = uvicorn.Config(
        build_app(desk, token, port),
        log_config=None,
        access_log=False,
        lifespan="off",
        ws="none",
        proxy_headers=False,
        timeout_graceful_shutdown=3,
    )
    return uvicorn.Server(config), f"http://{_HOST}:{port}/{token}/"


def serve(desk: Desk, listener: socket.socket, *, opens_browser: bool) -> None:
    """Print the desk's address, and serve it until Ctrl-C."""
    server, address = server_for(desk, listener)
    print(address, flush=True)  # The socket already queues requests.
    if opens_browser:
        threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
    try:
        server.run([listener])
    finally:
        desk.stop()
