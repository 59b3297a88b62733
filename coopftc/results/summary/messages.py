"""How many messages each agent sent. One that goes to several neighbours counts once."""

from collections.abc import Iterator, Sequence

from common.naming import name_agents
from coopftc.results.snapshot import Snapshot


def ticks_up(run: Snapshot) -> list[int]:
    ticks = [run.ticks] * len(run.scenario.agents)
    for each in run.journal:
        if each["type"] == "down" or each["type"] == "up":
            for agent in each["agents"]:
                ticks[agent - 1] += (run.ticks - each["tick"]) * (1 if each["type"] == "up" else -1)
    return ticks


def messages_sent(run: Snapshot, last_recorded: Sequence[float]) -> list[int]:
    """The built-in law sends on every tick. An own law's count is in its state, or after a power cut in the trace."""
    counts = iter(run.final_states.get("sent", ()))
    return [
        int(next(counts, last_recorded[agent.id - 1])) if agent.law else ticks
        for agent, ticks in zip(run.scenario.agents, ticks_up(run), strict=True)
    ]


def savings(run: Snapshot, sent: Sequence[int]) -> Iterator[str]:
    up = ticks_up(run)
    if sparing := [at for at, count in enumerate(sent) if count < up[at]]:
        count, ticks = (sum(values[at] for at in sparing) for values in (sent, up))
        yield (
            f"{name_agents(at + 1 for at in sparing)}: sent {count:,} messages, where one on every tick would be "
            f"{ticks:,}. That saves {1 - count / ticks:.1%}."
        )
