"""The web server: the page's files, its stream and its commands."""

import asyncio
import json
import logging
import socket
from contextlib import suppress
from pathlib import Path

from aiohttp import web
from aiohttp.typedefs import Handler
from plotly.offline import get_plotlyjs

from common.errors import CoopftcError
from coopftc.client.network import connect
from coopftc.web import shell
from coopftc.web.dashboard.access import Access
from coopftc.web.dashboard.feed import Feed
from coopftc.web.dashboard.follower import Follower
from coopftc.web.dashboard.steering import Steering
from coopftc.web.dashboard.viewer import Viewer

MOST_VIEWERS = 16
_LARGEST_COMMAND = 64 * 1024
_LARGEST_WISH = 1024
_FAREWELL_SECONDS = 2.0
_TYPES = {".js": "text/javascript", ".css": "text/css", "": "text/html"}


def serve(listener: socket.socket, access: Access, folder: Path, coordinator: str, keys: str | None) -> None:
    """Until the run has ended, and the browsers know it."""
    logging.getLogger("aiohttp").setLevel(logging.CRITICAL)  # it logs a traceback for each malformed request

    async def until_the_end() -> None:
        steering = Steering(connect(coordinator, keys=keys))
        feed = Feed(Follower(folder), steering)
        runner = web.AppRunner(Site(feed, steering, access).application())
        await runner.setup()
        await web.SockSite(runner, listener).start()
        await feed.follow()
        with suppress(TimeoutError):
            async with asyncio.timeout(_FAREWELL_SECONDS):
                while feed.viewers:
                    await asyncio.sleep(0.02)

    asyncio.run(until_the_end())


class Site:
    def __init__(self, feed: Feed, steering: Steering, access: Access) -> None:
        self._feed, self._steering, self._access = feed, steering, access
        files = shell.static_files(Path(__file__).parent / "static")
        imports = shell.import_map({name: f"./{name}" for name in files})
        head = (
            '<link rel="stylesheet" href="page.css">\n<link rel="stylesheet" href="dashboard.css">\n'
            f'<script type="importmap">{imports}</script>\n'
            '<script defer src="plotly.js"></script>\n<script type="module" src="dashboard.js"></script>'
        )
        page = shell.document("coopftc", head, files.pop("body.html"))
        self._files = {name: text.encode() for name, text in (files | {"": page}).items()}
        self._files["plotly.js"] = get_plotlyjs().encode()
        policy = shell.policy(f"'self' {shell.fingerprint(imports)}", "'self'")
        self._headers = {
            "Content-Security-Policy": f"{policy}; connect-src 'self'; frame-ancestors 'none'",
            "Cross-Origin-Resource-Policy": "same-origin",
            "X-Content-Type-Options": "nosniff",
            "Referrer-Policy": "same-origin",
            "Cache-Control": "no-store",
        }

    def application(self) -> web.Application:
        @web.middleware
        async def own_page_only(request: web.Request, handler: Handler) -> web.StreamResponse:
            self._access.check_site(request)
            return await handler(request)

        application = web.Application(middlewares=[own_page_only], client_max_size=_LARGEST_COMMAND)
        application.router.add_get("/stream", self._stream)
        application.router.add_post("/control", self._control)
        application.router.add_get("/{name:.*}", self._file)
        return application

    async def _file(self, request: web.Request) -> web.Response:
        if (name := request.match_info["name"]) not in self._files:
            raise web.HTTPNotFound
        kind = _TYPES[Path(name).suffix]
        return web.Response(body=self._files[name], content_type=kind, charset="utf-8", headers=self._headers)

    async def _stream(self, request: web.Request) -> web.WebSocketResponse:
        stream = web.WebSocketResponse(max_msg_size=_LARGEST_WISH, compress=False, timeout=_FAREWELL_SECONDS)
        await stream.prepare(request)
        token = request.query.get("token", "")
        try:
            if not self._access.may_look(token):
                await stream.send_json({"refusal": "This dashboard needs its token. Open the printed link."})
            elif len(self._feed.viewers) >= MOST_VIEWERS:
                await stream.send_json({"refusal": f"{MOST_VIEWERS} pages are open already. Close one."})
            else:
                await Viewer(stream, self._feed).attend(self._access.may_steer(token))
        except (TimeoutError, ConnectionError):
            if request.transport:
                request.transport.abort()
        return stream

    async def _control(self, request: web.Request) -> web.Response:
        if not self._access.may_steer(request.headers.get("Authorization", "").removeprefix("Bearer ")):
            raise web.HTTPForbidden(text="Control needs the token. Open the printed link.")
        # A refusal is an answer to show in the form, not a failure for the browser's console.
        try:
            return web.json_response({"result": await self._steering.obey(json.loads(await request.read()))})
        except (ValueError, RecursionError):
            refusal = "the command is not JSON, or is nested too deeply. Correct it."
        except CoopftcError as error:
            refusal = str(error)
        return web.json_response({"refusal": refusal})
