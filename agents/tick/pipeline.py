"""Compiles the parts of a process's units into the few steps of one tick.

Each unit's parts are cut at its blocks, and the linear parts between two cuts are fused. The nth such stretch of
every unit goes into one sum, and the nth blocks follow it, one call for each kind:

    sum ─▶ blocks ─▶ sum ─▶ blocks ─▶ … ─▶ the sum of all linear updates ─▶ the blocks' updates

Where a unit is cut depends on its own parts alone, so the units beside it change none of its bits.
"""

import pkgutil
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from importlib import import_module
from typing import Any

import agents.parts
from agents.parts.base import (
    CODE,
    Aggregator,
    Block,
    Columns,
    Compilable,
    Context,
    Equations,
    Guest,
    Linear,
    Monitor,
)
from agents.tick.layout import Layout
from agents.tick.sums import Step, fused, sparse_sum
from common.arrays import as_slice
from common.parts import Part

for _module in pkgutil.iter_modules(agents.parts.__path__):
    import_module(f"agents.parts.{_module.name}")


class Pipeline:
    def __init__(self, layout: Layout, contexts: Sequence[Context]) -> None:
        self._layout, self._contexts, self.tick = layout, contexts, layout.tick
        chains = [_Chain.of(context) for context in contexts]
        self.runs_ahead = all(chain.runs_ahead for chain in chains)
        """Whether a tick's ŷ is known before the neighbours' ŷ of the tick before."""
        self.to_message: list[Step] = []  # the first steps, as far as ŷ
        self.steps: list[Step] = []
        self.blocks: list[Block[Any]] = []
        self.monitors: list[Monitor[Any]] = []  # those that run once a window
        self.aggregators: list[tuple[Aggregator[Any], list[int]]] = []  # with their units
        updates: list[Step] = []
        read = set().union(*(chain.reads for chain in chains))
        for depth in range(max(len(chain.stretches) for chain in chains)):
            stretches = [chain.stretches[depth] if depth < len(chain.stretches) else {} for chain in chains]
            if any(stretches):
                self.steps.append(sparse_sum(layout, stretches, into_next_row=False))
            if any(chain.message_depth == depth for chain in chains):
                self.to_message = list(self.steps)
            for kind, parts in _by_kind([chain.blocks[depth:][:1] for chain in chains]).items():
                block = self._block(kind, parts)
                self.steps.append(Compilable.of(block.outputs, partial(block.kernel, layout.width)))
                updates += [] if type(block).update is Block.update else [block.update]
        for kind, parts in _by_kind([chain.without_outputs for chain in chains]).items():
            block = self._block(kind, parts)
            if isinstance(block, Aggregator):
                self.aggregators.append((block, list(parts)))
            elif isinstance(block, Monitor) and read.isdisjoint(kind.state):
                self.monitors.append(block)
            else:
                updates.append(Compilable.of(block.update, partial(block.kernel, layout.width)))
        self.steps += [sparse_sum(layout, [chain.update for chain in chains], into_next_row=True), *updates]
        self.guests = [block for block in self.blocks if isinstance(block, Guest)]

    def _block(self, kind: type[Part], parts: dict[int, Part]) -> Block[Any]:
        def columns(name: str) -> Columns:
            return as_slice(self._layout.of_units(name, parts))

        (code,) = (each for each in CODE[kind] if issubclass(each, Block))
        self.blocks.append(code(list(parts.values()), [self._contexts[unit] for unit in parts], columns))
        return self.blocks[-1]


@dataclass
class _Chain:
    """One unit's outputs, as stretches[0], blocks[0], stretches[1], and so on."""

    stretches: list[Equations] = field(default_factory=lambda: [{}])
    blocks: list[Part] = field(default_factory=list)
    without_outputs: list[Part] = field(default_factory=list)
    update: dict[str, Any] = field(default_factory=dict)
    reads: set[str] = field(default_factory=set)
    message_depth: int = 0  # of the first stretch after which ŷ is final
    runs_ahead: bool = True

    @classmethod
    def of(cls, context: Context) -> "_Chain":
        chain, model, faults = cls(), context.unit.model, context.faults
        waiting = set(model.aggregator.state)  # the signals that depend on the neighbours' last ŷ
        parts = [(faults and faults.drifted) or model.plant, *model.parts[1:]]
        for part, code in [(each, stage) for each in parts for stage in CODE[type(each)]]:
            if issubclass(code, Linear):
                linear = code(part, context)
                outputs, update = linear.outputs(), linear.update()
                chain.stretches[-1] = fused(chain.stretches[-1], outputs)
                chain.update |= update
                chain.reads.update(*outputs.values(), *update.values())
                sources = {result: tuple(operands) for result, operands in outputs.items()}
            else:
                (chain.blocks if code.writes else chain.without_outputs).append(part)
                chain.stretches += [{}] if code.writes else []
                chain.reads.update(code.reads)
                sources = dict.fromkeys(code.writes, code.reads)
            waiting |= {result for result, operands in sources.items() if not waiting.isdisjoint(operands)}
            if "y_hat" in sources:
                chain.message_depth = len(chain.stretches) - 1
        chain.runs_ahead = waiting.isdisjoint({"y_hat", "message"})
        return chain


def _by_kind(parts_of_units: Sequence[Sequence[Part]]) -> dict[type[Part], dict[int, Part]]:
    groups: dict[type[Part], dict[int, Part]] = defaultdict(dict)
    for unit, parts in enumerate(parts_of_units):
        for part in parts:
            groups[type(part)][unit] = part
    return groups
