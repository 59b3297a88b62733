"""The aggregator of an own law, which passes each held message on as it is."""

from collections.abc import Callable, Sequence

from agents.parts.base import Aggregator, Columns, Context, Heard, Receive, runs
from common.arrays import Array, per_channel
from common.user_code.parts import Inbox


@runs(Inbox)
class Collect(Aggregator[Inbox]):
    def __init__(
        self, records: Sequence[Inbox], contexts: Sequence[Context], columns: Callable[[str], Columns]
    ) -> None:
        self._inbox, self._width = columns("inbox"), records[0].width

    def plan(self, heard: Heard) -> Receive:
        inbox, sources = self._inbox, per_channel(heard.held, self._width)

        def receive(tick: int, memory: Array, after: Array) -> None:
            after[inbox] = memory[sources[tick]]

        return receive
