"""The adaptive observer of any linear plant. agents/parts/adaptive/model_supervisor.py says how it is supervised.

Its state is x̂, the loads' estimate d̂ and the sensors' offsets b, and then each witness. b follows what the other
two leave of a sensor's innovation. ŷ includes it, so a tracked output that is measured has no steady error.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from common.arrays import Array
from common.parts import NEVER, LinearObserver, LinearPlant
from common.supervisors import ModelSupervisor
from coordinator.design.adaptive.design import (
    RESOLUTION,
    Adaptive,
    Mode,
    SensorNoise,
    corrected,
    stuck_after,
    trusting,
    without_held,
)
from coordinator.design.conditions import measured_outputs
from coordinator.design.drift import TruePlants
from coordinator.design.linear.continuous import System, hinf_norm
from coordinator.design.linear.rank import lasting_modes, unreachable_modes
from coordinator.design.linear.sampled import decay_per_tick, free_response, l1_norms, peak_gain
from coordinator.design.loop import Gains, StepResponse
from coordinator.design.observers.estimator import Estimator
from coordinator.design.observers.measuring import at_rate, pace, too_faint, with_gain
from coordinator.design.own_gains import checked_observer
from coordinator.scenario import Agent
from coordinator.scenario.plant import zero_order_hold

_PACES = (1, 2, 4, 0.5, 8, 0.25, 0.125)  # tried in turn, until one is robust
_ROBUST = 1.1  # the most by which the tolerances may raise the loop's peak gain
_MARGIN = 1.01
_MODEL_MARGIN = 2.0  # the model's error acts on the true state, of which there is only an estimate


class _Witness(NamedTuple):
    mode: int
    estimator: Estimator
    rate: float
    used: Array  # a row of the identity for each sensor that it uses


class ModelDesigner:
    def __init__(self, agent: Agent, sampled: LinearPlant, dt: float, levels: Array) -> None:
        self._agent, self._plant, self._sampled, self._dt = agent, agent.plant, sampled, dt
        self._levels = levels if levels.any() else np.eye(levels.shape[1])
        self._true = TruePlants.within(agent.plant, agent.tolerance, dt)
        self._states, self._loads = agent.plant.D.shape
        self._sensors = len(agent.plant.C_meas)
        self._order = self._states + self._loads + self._sensors

    def design(self, gains: Gains, response: StepResponse) -> Adaptive:
        found = [self._witness(mode, gains, response.lag) for mode in range(self._sensors + 1)]
        if found[0] is None:
            raise too_faint(self._dt)
        witnesses = [each for each in found if each]
        observer, corrections = self._observer(witnesses, with_witnesses=True)
        gates = np.zeros((len(found), len(corrections)))
        for block, witness in zip(np.hsplit(gates, len(witnesses)), witnesses, strict=True):
            block[witness.mode] = 1.0
        load_bound = self._load_bound(response)
        supervisor, smallest = self._supervisor(witnesses, observer, corrections, gates, load_bound, response)
        modes = [Mode(self._equivalent(each), each is not None) for each in found]
        settled = corrected(observer, gates[0][:, None] * corrections)
        return Adaptive(
            observer,
            supervisor,
            settled,
            found[0].estimator,
            self._true,
            modes,
            load_bound,
            (supervisor.stuck_after < -NEVER).tolist(),
            smallest,
        )

    def _witness(self, mode: int, gains: Gains, lag: float) -> _Witness | None:
        """The one nearest to the loop's pace that is robust to the tolerances, or else the most robust."""
        plant = trusting(self._plant, mode - 1 if mode else None)
        dt, delta = self._dt, self._agent.design.delta
        used = np.delete(np.eye(self._sensors), [mode - 1] if mode else [], axis=0)
        if not len(used) or unreachable_modes(plant.A.T, (used @ plant.C_meas).T, lasting_modes(plant.A)):
            return None
        if not mode and (L := self._agent.design.L) is not None:
            given = checked_observer(with_gain(plant, self._sampled, dt, L), dt)
            return _Witness(mode, given, min(decay_per_tick(given.sampled.Phi), 1.0) / dt, used)
        tried: list[tuple[float, _Witness]] = []
        for rate in dict.fromkeys(pace(lag / factor, dt) for factor in _PACES):
            estimator = at_rate(plant, self._sampled, dt, rate)
            if estimator is None or (
                not mode and delta is not None and hinf_norm(estimator.error) >= 0.99 * delta
            ):
                continue
            witness = _Witness(mode, estimator, rate, used)
            loops = self._true.loops(self._equivalent(witness), gains, dt)
            peaks = [peak_gain(loops._replace(A=A), 1.0) for A in loops.A]
            if max(peaks) <= _ROBUST * peaks[0] < math.inf:
                return witness
            tried.append((max(peaks), witness))
        return min(tried, key=lambda each: each[0])[1] if tried else None

    def _equivalent(self, witness: _Witness | None) -> LinearObserver:
        return without_held(corrected(*self._observer([witness] if witness else [], with_witnesses=False)))

    def _observer(self, witnesses: list[_Witness], *, with_witnesses: bool) -> tuple[LinearObserver, Array]:
        """The observer, and its corrections from [η; y_meas]: for each mode, the innovations and then b's errors."""
        plant, sampled, states = self._plant, self._sampled, self._states
        Phi = np.eye(self._order)
        Phi[:states, : states + self._loads] = np.hstack([sampled.Phi, sampled.Gamma_v])
        blocks = [
            (Phi, np.eye(self._order, states) @ sampled.Gamma_u, np.zeros((self._order, self._sensors)))
        ]
        blocks += map(self._own_observer, witnesses if with_witnesses else [])
        Phis, Gammas_u, Gammas_y = zip(*blocks, strict=True)
        order = sum(map(len, Phis))
        known = np.eye(order + self._sensors)
        x, d, b = np.vsplit(known[: self._order], [states, states + self._loads])
        innovation = known[order:] - plant.C_meas @ x
        gains = np.hstack([np.zeros((self._order, 0)), *map(self._gain, witnesses)])
        observer = LinearObserver(
            Phi=block_diag(*Phis),
            Gamma_u=np.vstack(Gammas_u),
            Gamma_y=np.vstack(Gammas_y),
            x_hat=x,
            y_hat=plant.C @ x + measured_outputs(plant) @ b,
            fault_hat=innovation - b,
            load_hat=d,
            Gamma_c=np.eye(order, self._order) @ gains,
        )
        return observer, np.tile(np.vstack([innovation, innovation - b]), (len(witnesses), 1))

    def _gain(self, witness: _Witness) -> Array:
        own, states = witness.estimator.sampled, self._states
        loads = own.load_hat[:, states : len(own.Phi)] if len(own.load_hat) else np.zeros((self._loads, 0))
        follow = -math.expm1(-witness.rate * self._dt) * witness.used.T @ witness.used
        return np.asarray(block_diag(np.vstack([own.Gamma_y[:states], loads @ own.Gamma_y[states:]]), follow))

    def _own_observer(self, witness: _Witness) -> tuple[Array, Array, Array]:
        """Phi, Gamma_u and Gamma_y of a witness, whose last states are its innovations of the tick before."""
        own, used = witness.estimator.sampled, witness.used
        seen = used @ self._plant.C_meas @ np.eye(self._states, len(own.Phi))
        Phi = np.pad(np.vstack([own.Phi, -seen]), ((0, 0), (0, len(used))))
        return Phi, np.pad(own.Gamma_u, ((0, len(used)), (0, 0))), np.vstack([own.Gamma_y, used])

    def _load_bound(self, response: StepResponse) -> Array:
        """Unless it is stated, a load may be as strong as the inputs."""
        agent, plant = self._agent, self._plant
        if agent.bounds.states_load:
            return agent.bounds.disturbance
        limit = response.peak_input(self._levels) if agent.u_max is None else agent.u_max
        if not np.array_equal(plant.D, plant.B):
            sizes = np.linalg.norm(plant.D, axis=0)
            limit = np.linalg.norm(np.abs(plant.B) @ limit) / np.where(sizes > 0, sizes, np.inf)
        return np.maximum(agent.bounds.disturbance, limit)

    def _supervisor(
        self,
        witnesses: list[_Witness],
        observer: LinearObserver,
        corrections: Array,
        gates: Array,
        load_bound: Array,
        response: StepResponse,
    ) -> tuple[ModelSupervisor, list[float]]:
        """Also each sensor's smallest sure fault. The causes are a constant 1, the start, and then A x̂ and u."""
        plant, order, inputs = self._plant, len(observer.Phi), self._plant.B.shape[1]
        known = np.eye(order + self._sensors + inputs)
        readings, u = np.vsplit(known[order:], [self._sensors])
        fading = math.exp(-min(decay_per_tick(each.estimator.sampled.Phi) for each in witnesses) / 2)
        x_range = np.abs(response.x @ self._levels.T).max(axis=(0, 2))
        residuals, allowances, first = [], [], self._order
        for witness in witnesses:
            size = len(witness.estimator.sampled.Phi) + len(witness.used)
            x, d, last = np.vsplit(known[first : first + size], [self._states, size - len(witness.used)])
            innovation = witness.used @ (readings - plant.C_meas @ x)
            residuals.append(np.vstack([innovation - last, innovation, d]))
            allowances.append(self._allowance(witness, load_bound, fading, x_range))
            first += size
        causes = np.vstack([0 * known[:2], plant.A @ known[: self._states], u])
        held = np.vstack([plant.A @ response.x[-1], response.u[-1]]) @ self._levels.T
        loaded = np.abs(np.linalg.pinv(plant.B) @ plant.D) @ load_bound
        steady = np.concatenate(
            [[1.0, 0.0], np.abs(held).max(axis=1) + np.append(np.abs(plant.D) @ load_bound, loaded)]
        )
        largest_step = allowances[0][: self._sensors] @ steady
        supervisor = ModelSupervisor(
            readout=np.vstack([*residuals, causes, np.pad(corrections, ((0, 0), (0, inputs)))]),
            mode_of_residual=np.repeat([1.0 * each.mode for each in witnesses], list(map(len, residuals))),
            allowance=np.vstack(allowances),
            first_envelope=np.where(np.arange(len(causes)) < 2, 1.0, 0.0),
            fading=np.where(np.arange(len(causes)) > 0, fading, 1.0),
            gates=gates,
            agreement=largest_step / 2,
            stuck_after=stuck_after(self._agent, np.abs(plant.C_meas) @ x_range),
        )
        return supervisor, (2 * largest_step).tolist()

    def _allowance(self, witness: _Witness, load_bound: Array, fading: float, x_range: Array) -> Array:
        """The worst case of each of a witness's residuals, for a unit of each cause's envelope."""
        agent, plant, error, used = self._agent, self._plant, witness.estimator.sampled_error, witness.used
        order, count = len(error.Phi), len(used)
        # The state is the witness's error, and then its innovations of the tick before.
        e, last = np.vsplit(np.eye(order + count), [order])
        to_x, seen = e[: self._states].T, used @ plant.C_meas @ e[: self._states]
        Phi, C = e.T @ error.Phi @ e + last.T @ seen, np.vstack([seen - last, seen, e[self._states :]])
        noise = SensorNoise.of(agent, self._dt).bound + RESOLUTION * np.abs(plant.C_meas) @ x_range
        direct = np.vstack([used, used, np.zeros((order - self._states, self._sensors))])
        from_noise = l1_norms(System(Phi, e.T @ error.Gamma_noise + last.T @ used, C)) + direct
        steady = from_noise @ noise + l1_norms(System(Phi, e.T @ error.Gamma_v, C)) @ load_bound
        start = (
            1.01 * np.abs(C @ free_response(Phi / fading, to_x, density=64)[1]).max(axis=0) @ agent.bounds.x0
        )
        per_rate = zero_order_hold(plant.A, np.eye(self._states), self._dt)[1]
        errors = np.hstack([agent.tolerance["A"] * per_rate, agent.tolerance["B"] * self._sampled.Gamma_u])
        of_model = _MODEL_MARGIN / fading * l1_norms(System(Phi / fading, to_x @ errors, C))
        return np.column_stack([_MARGIN * steady + 1e-300, start, of_model])
