"""Says that a paced run is falling behind, while it does."""

import logging

from common.fast import FAST_VARIABLE, fast_is_installed, may_compile
from common.options import option
from coordinator.protocol.node import Node

log = logging.getLogger("coopftc")

_PATIENCE_SECONDS = 2.0  # a hiccup is over sooner
_LEAST_LAG = 0.2
_GROWTH = 10.0  # of the lag, before it is said again
# The share of the speed reached that is advised. A lower speed has shorter windows, which cost more for each tick.
_SHARE_IF_FAR, _SHARE_IF_NEAR = 0.5, 0.8


class PaceWatch:
    def __init__(self, own_agents: bool) -> None:
        self._own_agents = own_agents
        self._said = 0.0  # the lag

    def look(self, node: Node) -> None:
        pacer, at = node.pacer, f"t = {node.run.now['t']:g} s"
        if (behind := pacer.behind) is None or pacer.speed is None:
            if self._said and pacer.caught_up:
                log.warning("%s: the run keeps its pace again", at)
                self._said = 0.0
        elif (
            behind.seconds >= _PATIENCE_SECONDS
            and behind.speed < pacer.speed
            and behind.lag >= max(_LEAST_LAG, _GROWTH * self._said)
        ):
            self._said = behind.lag
            log.warning(
                "%s: the run is %.2g s behind its pace, at a speed of %.2g where %g was asked. "
                "Its results stay exact. To keep pace, %s.",
                *(at, behind.lag, behind.speed, pacer.speed, self._remedies(node, behind.speed, pacer.speed)),
            )

    def _remedies(self, node: Node, reached: float, asked: float) -> str:
        share = _SHARE_IF_FAR + (_SHARE_IF_NEAR - _SHARE_IF_FAR) * reached / asked
        remedies = [f"pass {option('speed', float(f'{share * reached:.2g}'))}", "raise clock.dt"]
        if len(node.dispatcher.members.ready) > 1:
            sharing = (
                f"pass {option('engine', 'local')}" if self._own_agents else "give each process more agents"
            )
            remedies.append(sharing)
        if not may_compile():
            remedies.append(f"unset {FAST_VARIABLE}" if fast_is_installed() else "install the extra `fast`")
        return f"{', '.join(remedies[:-1])}, or {remedies[-1]}"
