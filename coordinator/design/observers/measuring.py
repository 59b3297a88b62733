"""The observer that measures: trusted sensors correct x̂, and d̂ takes up a constant disturbance.

    d/dt [x̂; d̂] = [A D; 0 0] [x̂; d̂] + [B; 0] u + L (y_meas − C_meas x̂),    L F = 0
    f̂ = F⁺ (y_meas − C_meas x̂)

Of the gains that make the error decay at a given rate, L is the least, so it passes the least noise.
"""

import numpy as np
from scipy.linalg import expm, solve_discrete_lyapunov

from common.arrays import Array
from common.parts import LinearObserver, LinearPlant
from coordinator.design.conditions import trusted_sensors
from coordinator.design.linear.continuous import System, hinf_norm, lyapunov
from coordinator.design.linear.modes import slow_part
from coordinator.design.linear.rank import has_full_row_rank, unreachable_modes
from coordinator.design.linear.sampled import decay_per_tick
from coordinator.design.observers.estimator import Estimator, SampledError
from coordinator.design.refusal import Refusal
from coordinator.scenario.plant import Plant, zero_order_hold

_FASTEST = 0.5  # the observer's rate times dt
_PACE = 2.5  # its rate times the loop's lag: about as fast as the loop's poles
_MOST_PEAKING = 4.0  # of the gain from a load to its estimate, which is 1 at rest
_SLOWINGS = (1, 2, 4, 8)  # what the rate may be divided by to keep under that
_SPARE = 0.99  # of a given δ


def measuring_observer(
    plant: Plant, sampled: LinearPlant, dt: float, delta: float | None, lag: float
) -> Estimator:
    """The observer that keeps pace with a loop of that lag, or the nearest one that meets a given δ."""
    wanted, rates = pace(lag, dt), _rates(dt)
    for rate in (wanted, *rates[rates > wanted][::-1], *rates[rates < wanted]):
        estimator = at_rate(plant, sampled, dt, rate)
        if estimator is not None and (delta is None or hinf_norm(estimator.error) < _SPARE * delta):
            return estimator
    raise too_faint(dt)


def pace(lag: float, dt: float) -> float:
    """The rate of an observer that keeps up with a loop of that lag."""
    return min(_PACE / lag, _FASTEST / dt)


def delta_floor(plant: Plant, sampled: LinearPlant, dt: float, delta: float) -> float:
    """What δ must exceed for an observer that dt can carry. The search ends once it is under `delta`."""
    least = np.inf
    for rate in _rates(dt):
        if (estimator := at_rate(plant, sampled, dt, rate)) is not None:
            least = min(least, hinf_norm(estimator.error) / _SPARE)
        if least < delta:
            break
    if np.isinf(least):
        raise too_faint(dt)
    return least


def _rates(dt: float) -> Array:
    """From the fastest down."""
    return _FASTEST / dt / 1.5 ** np.arange(36, dtype=np.float64)


def too_faint(dt: float) -> Refusal:
    return Refusal(f"the trusted sensors see the plant too faintly for a stable observer at dt = {dt:g} s")


def at_rate(plant: Plant, sampled: LinearPlant, dt: float, rate: float) -> Estimator | None:
    """The observer with every load that can be estimated at about that rate.

    A load that the trusted sensors barely see at rest, such as one at a motor's input, takes a huge gain to
    estimate quickly. Its estimate then overshoots many times over, and that is the test.
    """
    loads: list[int] = []
    best, slowed = None, 1
    for channel in range(plant.D.shape[1]):
        wider = [*loads, channel]
        if not _are_told_apart(plant, wider):
            continue
        for slowing in _SLOWINGS[_SLOWINGS.index(slowed) :]:
            estimator = estimating(plant, sampled, dt, rate / slowing, wider)
            if estimator is not None and _peaking(plant, estimator, wider) <= _MOST_PEAKING:
                loads, best, slowed = wider, estimator, slowing
                break
    return best or estimating(plant, sampled, dt, rate, [])


def _are_told_apart(plant: Plant, loads: list[int]) -> bool:
    """Whether the trusted sensors can tell constant values of these disturbance channels apart."""
    C = trusted_sensors(plant) @ plant.C_meas
    at_rest = np.vstack([np.hstack([plant.A, plant.D[:, loads]]), np.pad(C, ((0, 0), (0, len(loads))))])
    return has_full_row_rank(at_rest.T)


def _peaking(plant: Plant, estimator: Estimator, loads: list[int]) -> float:
    """The largest gain, over frequency, from a load to its own estimate."""
    A, B, _ = estimator.error
    to_d = np.eye(len(A))[len(plant.A) :]
    return max(hinf_norm(System(A, B[:, [load]], to_d[[row]])) for row, load in enumerate(loads))


def estimating(
    plant: Plant, sampled: LinearPlant, dt: float, rate: float, loads: list[int]
) -> Estimator | None:
    N, (A, C) = trusted_sensors(plant), _with_loads(plant, loads)
    try:
        found = _estimator(plant, sampled, loads, *(gain @ N for gain in _least_gains(A, N @ C, rate, dt)))
        return found if decay_per_tick(found.sampled.Phi) > 0 else None
    except np.linalg.LinAlgError:
        return None


def with_gain(plant: Plant, sampled: LinearPlant, dt: float, L: Array) -> Estimator:
    """The observer with a user's L, whose rows after the states' are for loads. It holds its innovation for a tick."""
    told_apart: list[int] = []
    for channel in range(plant.D.shape[1]):
        told_apart += [channel] * _are_told_apart(plant, [*told_apart, channel])
    count = len(L) - len(plant.A)
    loads = told_apart[:count] if len(told_apart) >= count else list(range(count))
    return _estimator(plant, sampled, loads, L, zero_order_hold(_with_loads(plant, loads)[0], L, dt)[1])


def _with_loads(plant: Plant, loads: list[int]) -> tuple[Array, Array]:
    """A and C_meas for the state (x, d)."""
    to_x = np.eye(len(plant.A), len(plant.A) + len(loads))
    return to_x.T @ np.hstack([plant.A, plant.D[:, loads]]), plant.C_meas @ to_x


def _estimator(plant: Plant, sampled: LinearPlant, loads: list[int], L: Array, Gamma_y: Array) -> Estimator:
    A, C = _with_loads(plant, loads)
    states, size = len(plant.A), len(A)
    to_x, to_d = np.eye(size)[:states], np.eye(size)[states:]
    Phi = np.vstack([np.hstack([sampled.Phi, sampled.Gamma_v[:, loads]]), to_d])
    # The model steps exactly as the plant does, so the error does not depend on u, however stiff the plant.
    eta, y_meas = np.vsplit(np.eye(size + len(C)), [size])
    F_inverse = plant.sensors.F_inverse
    observer = LinearObserver(
        Phi=Phi - Gamma_y @ C,
        Gamma_u=to_x.T @ sampled.Gamma_u,
        Gamma_y=Gamma_y,
        x_hat=to_x @ eta,
        y_hat=plant.C @ to_x @ eta,
        fault_hat=F_inverse @ (y_meas - C @ eta),
        load_hat=np.eye(plant.D.shape[1])[:, loads] @ to_d @ eta if loads else eta[:0],
    )
    # The error's state is (x − x̂, −d̂), so that v is its input and δ means what it does in the paper.
    error = System(A - L @ C, to_x.T @ plant.D, np.vstack([to_x, -F_inverse @ C]))
    return Estimator(L, error, observer, SampledError(observer.Phi, to_x.T @ sampled.Gamma_v, -Gamma_y))


def _least_gains(A: Array, C: Array, rate: float, dt: float) -> tuple[Array, Array]:
    """The continuous and the sampled gain that mirror each slow pole in the line Re s = −rate / 2."""
    poles = {complex(pole) for pole in np.linalg.eigvals(A)}
    hidden = unreachable_modes(A.T, C.T, [pole for pole in poles if pole.real > -rate])

    def is_slow(pole: complex) -> bool:
        return pole.real > -0.45 * rate and all(abs(pole - mode) > 1e-6 * abs(mode) for mode in hidden)

    W, S = slow_part(A.T, C.T, rate, is_slow)
    if not len(S):
        return np.zeros_like(C.T), np.zeros_like(C.T)
    seen = W @ C.T
    shifted = S / rate + np.eye(len(S)) / 2
    L = rate * np.linalg.solve(lyapunov(-shifted.T, seen @ seen.T), seen)
    back = expm(-shifted * rate * dt)
    gramian = solve_discrete_lyapunov(back, back @ seen @ seen.T @ back.T, method="bilinear")
    return W.T @ L, np.exp(-rate * dt / 2) * W.T @ np.linalg.solve(gramian, back @ seen)
