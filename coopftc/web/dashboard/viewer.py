"""One browser's connection. Nothing is queued for it: each message is whatever it lacks by then."""

import asyncio
import json
from contextlib import suppress
from typing import Any

from aiohttp import WSMsgType, web

from coopftc.web.curves import MOST_WATCHED
from coopftc.web.dashboard.feed import Feed

_SEND_SECONDS = 20.0
_HEARTBEAT_SECONDS = 2.0


class Viewer:
    def __init__(self, socket: web.WebSocketResponse, feed: Feed) -> None:
        self._socket, self._feed = socket, feed
        self._news = asyncio.Event()
        self._watched: list[int] = []
        self._bucket = self._lines = self._entries = 0
        self._tick: int | None = None  # up to which it has the watched agents' curves and alarms

    async def attend(self, may_steer: bool) -> None:
        """Until the browser leaves or the run ends. Raises TimeoutError if the browser stops reading."""
        self._feed.viewers.add(self._news)
        listening = asyncio.create_task(self._listen())
        try:
            await self._send({"opening": self._feed.opening, "maySteer": may_steer})
            while not listening.done():
                self._news.clear()
                update = self._update()
                await self._send(update)
                if update["ending"]:
                    await asyncio.wait([listening], timeout=_HEARTBEAT_SECONDS)  # it hangs up once it knows
                    return
                with suppress(TimeoutError):
                    await asyncio.wait_for(self._news.wait(), _HEARTBEAT_SECONDS)
        finally:
            self._feed.viewers.discard(self._news)
            listening.cancel()

    async def _send(self, message: dict[str, Any]) -> None:
        await asyncio.wait_for(self._socket.send_json(message), _SEND_SECONDS)

    def _update(self) -> dict[str, Any]:
        follower = self._feed.follower
        update: dict[str, Any] = {"status": self._feed.status, "ending": self._feed.ending}
        if self._tick is None or self._entries < follower.story.entries:
            update["story"] = follower.story.told(self._watched, self._lines)
        if self._tick != follower.tick:
            update["curves"] = follower.history.since(self._bucket, self._watched)
            update["afresh"] = self._tick is None
            self._bucket = follower.history.held.stop - 1  # the last one may still grow
        self._lines, self._entries, self._tick = follower.story.count, follower.story.entries, follower.tick
        return update

    async def _listen(self) -> None:
        """All that a page says here is which agents it plots. Anything else ends the connection."""
        size = len(self._feed.follower.scenario.agents)
        async for message in self._socket:
            try:
                ids = json.loads(message.data) if message.type == WSMsgType.TEXT else None
            except (ValueError, RecursionError):
                break
            if not (isinstance(ids, list) and all(type(each) is int and 1 <= each <= size for each in ids)):
                break
            self._watched, self._bucket, self._tick = ids[:MOST_WATCHED], 0, None
        self._news.set()
