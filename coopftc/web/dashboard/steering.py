"""Status and commands, through the client that `coopftc inject` uses."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, TypeVar

from common.errors import InputError, RunError
from common.wire.status import Answer
from coopftc.client.network import Network
from coopftc.web.network import MOST_LINKS

_MOST_WAITING = 8
_PASSED_ON = ("state", "t", "speed", "overruns", "events")
_Result = TypeVar("_Result")


class Steering:
    def __init__(self, network: Network) -> None:
        self._network = network
        self._thread = ThreadPoolExecutor(1)  # the client blocks, and serves one thread at a time
        self._waiting = asyncio.Semaphore(_MOST_WAITING)

    async def status(self) -> dict[str, Any]:
        """With the agents as lists of those in trouble, which is short however many there are."""
        status = await self._ask(self._network.status)
        agents = status["agents"]
        return {
            **{key: value for key, value in status.items() if key in _PASSED_ON},
            "down": [agent["id"] for agent in agents if not agent["up"]],
            "alarm": [agent["id"] for agent in agents if agent["alarm"]],
            "isolated": [agent["id"] for agent in agents if agent["isolated"]],
            "links": status["links"][:MOST_LINKS],
        }

    async def obey(self, order: object) -> Answer:
        call = self._call_for(order)
        if self._waiting.locked():
            raise RunError("too many commands wait for the coordinator. Try again in a moment.")
        async with self._waiting:
            return await self._ask(call)

    def _call_for(self, order: object) -> Callable[[], Answer]:
        match order:
            case {"command": "inject", "event": {"kind": str()} as event} if "self" not in event:
                # The client would read that file here, on the server.
                if any(isinstance(each, dict) and "file" in map(str.lower, each) for each in event.values()):
                    raise InputError(
                        "the dashboard opens no file. Give the table's `times` and `values`, or use `coopftc inject`."
                    )
                return partial(self._network.inject, **event)
            case {"command": "speed", "speed": speed}:
                return partial(self._network.set_speed, speed)
            case {"command": "pause"}:
                return self._network.pause
            case {"command": "resume"}:
                return self._network.resume
            case {"command": "stop"}:
                return self._network.stop
        raise InputError(
            "not a command. Send pause, resume, stop, speed, or inject with an event and its kind."
        )

    async def _ask(self, call: Callable[[], _Result]) -> _Result:
        return await asyncio.get_running_loop().run_in_executor(self._thread, call)
