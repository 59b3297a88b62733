"""The units of one process, compiled for the faults in force."""

from collections.abc import Sequence

import numpy as np

from agents.tick import controller, observer, plant
from agents.tick.alarms import Alarms
from agents.tick.layout import Layout
from agents.tick.links import Wiring, outside_senders
from agents.tick.stage import Equations, Stage, substituted
from common.signals import INPUTS, RECORDED, STATE, signal_sizes
from common.wire.messages import Conditions, Settings, Unit

_OVERFLOW = 1e299  # just under what the coordinator sends in place of a signal or a gain that overflowed


class Batch:
    def __init__(self, units: Sequence[Unit], settings: Settings) -> None:
        self.units, self.settings = units, settings
        sizes = [signal_sizes(unit.model) for unit in units]
        self.layout = layout = Layout(sizes, spare=len(outside_senders(units)) * sizes[0]["y_hat"])
        self.wiring = Wiring(layout, units)
        self.state_columns = layout.by_unit(STATE)
        self.state_sizes = [sum(unit[name] for name in STATE) for unit in sizes]
        self.input_columns = layout.by_unit(INPUTS)
        self.recorded_columns = layout.padded(RECORDED, settings.widths)
        self.limits = np.full(layout.spare, _OVERFLOW)
        for name in ("x", "x_hat", "y_hat", "u"):
            self.limits[layout.span(name)] = settings.divergence_limit
        self.saturation = controller.Saturation(layout, [unit.model.controller for unit in units])
        self._regime: Regime | None = None

    def under(self, conditions: Conditions) -> "Regime":
        if self._regime is None or self._regime.number != conditions.regime:
            self._regime = Regime(self, conditions)
        return self._regime


class Regime:
    """The tick's equations under one set of faults."""

    @np.errstate(all="ignore")  # overflow is divergence, which the report names
    def __init__(self, batch: Batch, conditions: Conditions) -> None:
        self.number = conditions.regime
        layout, settings, down = batch.layout, batch.settings, set(conditions.down)
        faults = {each.agent: each for each in conditions.plants}
        decide: list[Equations] = []
        move: list[Equations] = []
        for unit, sizes in zip(batch.units, layout.sizes, strict=True):
            model, fault, up = unit.model, faults.get(unit.id), unit.id not in down
            sensed = plant.sense(model.plant, fault, sizes["load"])
            estimated = substituted(observer.estimate(model.observer), sensed)
            commanded = substituted(controller.control(model.controller, settings.dt, up), estimated)
            decide.append({**sensed, **estimated, **commanded})
            integrated = controller.integrate(model.controller, settings.dt, up)
            move.append({**plant.move(model.plant, fault), **observer.update(model.observer), **integrated})
        self.decide = Stage(layout, decide)  # from a tick's state to its readings, estimates and input
        self.move = Stage(layout, move)  # and on to the next tick's state
        self.link_faults = batch.wiring.faults(conditions)
        self.alarms = Alarms(layout, batch.units, down, settings.alarm_hold)
