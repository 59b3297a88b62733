"""One granted window. This is the only implementation of the tick."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from itertools import accumulate

import numpy as np

from agents.tick.batch import Batch
from agents.tick.links import PlannedLinks
from agents.tick.mailboxes import Mailboxes
from common.arrays import Array, all_finite
from common.signals import recorded_ticks
from common.user_code.library import Library
from common.wire.codec import MalformedError, require
from common.wire.messages import Grant, Note, Report, Route, Settings, Unit, UnitState

_HUGE = float(np.finfo(float).max)


def finite(values: Array) -> Array:
    """Keeps a diverged unit's messages acceptable, so that its window still ends and names it."""
    return values if all_finite(values) else np.nan_to_num(values, nan=_HUGE)


class Window:
    """Tick k needs the neighbours' ŷ only up to k − 1. If it yields ŷ[k + 1], a cycle runs two ticks a message."""

    def __init__(self, batch: Batch, grant: Grant) -> None:
        self.grant = grant
        self.length = grant.stop - grant.start
        require(
            self.length > 0 and grant.inputs.shape == (self.length, len(batch.input_columns)), "wrong inputs"
        )
        require([len(state.vector) for state in grant.states] == batch.state_sizes, "wrong states")
        self._batch = batch
        self._pipeline, link_faults = batch.under(grant.conditions)
        links = Mailboxes if batch.settings.message else PlannedLinks
        self._links = links(batch.wiring, link_faults, grant, batch.settings)
        self._receivers = self._links.receivers(self._pipeline.aggregators)

        cells = (self.length + 1) * batch.layout.width
        self._memory = np.zeros(self._links.size)
        self._memory[cells : cells + len(self._links.carried)] = self._links.carried
        self._rows = self._memory[:cells].reshape(self.length + 1, -1)
        self._rows[0, batch.state_columns] = np.concatenate([state.vector for state in grant.states])
        self._rows[:-1, batch.input_columns] = grant.inputs
        self._rows[:, batch.layout.tick] = np.arange(grant.start, grant.stop + 1)
        if grant.setpoint is not None:
            self._rows[:-1, batch.wiring.message[0][: grant.setpoint.shape[1]]] = grant.setpoint
        self._program = batch.program(self._pipeline, self._receivers, self._memory, self._rows)
        for guest in self._pipeline.guests:
            guest.begin(
                self._rows[0],
                {unit.id: state.saved for unit, state in zip(batch.units, grant.states, strict=True)},
            )
        self.caught_up = 0  # turns spent on bringing an FMU back to the window's start
        self._behind = any(guest.catch_up(0) for guest in self._pipeline.guests)

        require(set(grant.leaders) <= set(range(len(grant.sources))), "unknown leaders")
        self._done = 0
        self.heard = [0] * len(grant.sources)
        self._sources = {
            agents[0]: (index, len(agents) * batch.wiring.length, batch.wiring.columns(agents))
            for index, agents in enumerate(grant.sources)
        }
        self.audiences: dict[tuple[int, ...], list[Route]] = defaultdict(list)
        for route in grant.routes:
            self.audiences[route.agents].append(route)
        self._sent_columns = {agents: batch.wiring.columns(agents) for agents in self.audiences}
        self._reach = self._plan_reach()
        self.known = 0  # ticks whose ŷ is known
        self.runnable = self._within_reach()  # ticks that can run without hearing more
        self.run(0)

    @property
    def complete(self) -> bool:
        return self._done == self.length and all(heard == self.length for heard in self.heard)

    @property
    def may_send(self) -> bool:
        return all(self.heard[leader] for leader in self.grant.leaders)

    def estimates(self, agents: tuple[int, ...], first: int) -> Array:
        return finite(self._rows[first : self.known, self._sent_columns[agents]])

    def hear(self, source: int, first: int, values: Array) -> None:
        """Repeats are harmless. Values after a gap are ignored: the sender will say them all again."""
        index, width, columns = self._sources.get(source, (0, -1, slice(0)))
        last = first + len(values)
        if values.shape[1:] != (width,) or first < 0 or last > self.length:
            raise MalformedError("wrong estimates")
        if first <= self.heard[index] < last:
            self._rows[first:last, columns] = values
            self.heard[index] = last
            self.runnable = self._within_reach()

    @np.errstate(all="ignore")  # overflow is divergence, which the report names
    def run(self, ticks: int) -> None:
        """While an FMU is behind, the ticks go to that."""
        if self._behind and ticks:
            self._behind = any([guest.catch_up(ticks) for guest in self._pipeline.guests])  # noqa: C419
            self.caught_up += 1
            return
        first, self._done = self._done, self._done + ticks
        ahead = self._pipeline.runs_ahead and self._done < self.length
        self._program.run(first, self._done, ahead=ahead)
        self.runnable -= ticks
        self.known = self._done + ahead

    @np.errstate(all="ignore")
    def report(self) -> Report:
        batch, grant, rows = self._batch, self.grant, self._rows
        for receive in self._receivers:
            receive(self.length - 1, self._memory, rows[-1])
        for monitor in self._pipeline.monitors:
            monitor.update_window(rows)
        vectors = np.split(finite(rows[-1, batch.state_columns]), list(accumulate(batch.state_sizes[:-1])))
        saved = {agent: state for guest in self._pipeline.guests for agent, state in guest.saved().items()}
        packets = self._links.packets(finite(self._memory))
        states = map(UnitState, vectors, packets, (saved.get(unit.id, b"") for unit in batch.units))
        ticks = recorded_ticks(grant.start, grant.stop, batch.settings.record_every)
        samples = rows[ticks.start - grant.start : self.length : ticks.step].take(
            batch.recorded_columns, axis=1
        )
        of_parts = (note for block in self._pipeline.blocks for note in block.notes(rows))
        notes = (*self._links.notes(), *of_parts, *self._divergence())
        return Report(grant.epoch, tuple(states), finite(samples), notes)

    def _divergence(self) -> list[Note]:
        batch = self._batch
        signals = self._rows[:-1, : len(batch.limits)]
        if (np.maximum(signals.max(axis=0), -signals.min(axis=0)) <= batch.limits).all():  # copies no window
            return []
        within = np.abs(signals) <= batch.limits
        row = int(np.argmin(within.all(axis=1)))
        units = set(batch.layout.owners()[~within[row]].tolist())
        return [Note(self.grant.start + row, "diverged", batch.units[unit].id) for unit in units]

    def _within_reach(self) -> int:
        return min(map(list.__getitem__, self._reach, self.heard), default=self.length) - self._done

    def _plan_reach(self) -> list[list[int]]:
        """For each source, by the number of its ticks heard: how many of ours can run."""
        source_of = {agent: index for index, agents in enumerate(self.grant.sources) for agent in agents}
        ideal = np.arange(self.length)
        needed = np.full((len(self.grant.sources), self.length), -1)
        for edge in self._batch.wiring.edges:
            if edge[0] in source_of:
                newest = needed[source_of[edge[0]]]
                np.maximum(newest, self._links.used_tick.get(edge, ideal), out=newest)
        heard = np.arange(self.length + 1)
        return [np.minimum(np.searchsorted(newest, heard) + 1, self.length).tolist() for newest in needed]


def stand_in(
    units: Sequence[Unit], settings: Settings, library: Library | None = None, ticks: int = 0
) -> Callable[[Grant], Report]:
    """Runs the windows of units that have no process. They are down, so they need nobody's values."""
    batch = Batch(units, settings, library, ticks)

    def run(grant: Grant) -> Report:
        window = Window(batch, grant)
        while window.runnable:
            window.run(window.runnable)
        return window.report()

    return run
