"""The run as it stands, kept fresh once for all browsers."""

import asyncio
from typing import Any

from common.errors import InputError, RunError
from coopftc.web.dashboard.follower import MOST_LINES, Follower
from coopftc.web.dashboard.steering import Steering
from coopftc.web.network import network

_PERIOD = 0.15
_PERIOD_PER_AGENT = 0.001  # a status costs the coordinator something for each


class Feed:
    def __init__(self, follower: Follower, steering: Steering) -> None:
        self.follower, self._steering = follower, steering
        self.period = min(3.0, max(_PERIOD, _PERIOD_PER_AGENT * len(follower.scenario.agents)))
        self.status: dict[str, Any] | None = None
        self.ending: dict[str, Any] | None = None
        self.viewers: set[asyncio.Event] = set()  # each is set when there is news
        self.opening = self._opening()

    async def follow(self) -> None:
        """Returns when the run has ended."""
        asking = asyncio.create_task(self._keep_asking())
        try:
            self.ending = await self._read_to_the_end()
        except InputError as error:
            self.ending = {"ending": "unreadable", "reason": str(error)}
        finally:
            asking.cancel()
        situation, clock = self.follower.situation, self.follower.scenario.clock
        self.status = (self.status or {"links": [], "events": []}) | {
            "state": "done",
            "t": clock.seconds(self.follower.tick),
            "down": sorted(situation.down),
            "alarm": sorted(situation.alarms),
            "isolated": sorted(situation.isolated),
        }
        self._announce()

    async def _read_to_the_end(self) -> dict[str, Any]:
        while True:
            for _ in self.follower.catch_up():
                await asyncio.sleep(0)
            if end := self.follower.story.ending:
                return {"ending": end["ending"], "reason": end["reason"]}
            self._announce()
            await asyncio.sleep(self.period)

    async def _keep_asking(self) -> None:
        """With no browser open, the coordinator is asked nothing."""
        while True:
            try:
                status = await self._steering.status() if self.viewers else None
            except RunError:
                status = self.status and self.status | {"state": "silent"}
            # Once it is done the agents leave, and would look lost.
            if status != self.status and (status is None or status["state"] != "done"):
                self.status = status
                self._announce()
            await asyncio.sleep(self.period)

    def _announce(self) -> None:
        for news in self.viewers:
            news.set()

    def _opening(self) -> dict[str, Any]:
        scenario, clock = self.follower.scenario, self.follower.scenario.clock
        return {
            "name": scenario.name,
            "folder": str(self.follower.folder.path),
            "dt": clock.dt,
            "duration": None if clock.ticks is None else clock.seconds(clock.ticks),
            "span": clock.seconds(self.follower.history.ticks),
            "mostLines": MOST_LINES,
            "network": network(scenario),
            "panels": [panel._asdict() for panel in self.follower.panels],
        }
