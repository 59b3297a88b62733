"""Theorems 1 and 2 as semidefinite programs. Each shape of plant is compiled once.

An answer from here is only a candidate: `theorems.prove` decides whether it holds.
"""

import threading
from functools import lru_cache

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.bmat import bmat
from cvxpy.atoms.affine.trace import trace
from cvxpy.atoms.norm import norm
from cvxpy.atoms.sum_squares import sum_squares

from common.arrays import Array
from coordinator.design.linear.continuous import lyapunov
from coordinator.scenario.plant import Plant

_INSIDE = 0.9999  # the optimum lies on the boundary, so the solver is given a slightly stricter problem
_MOST_STATES = 20  # the solver's work grows as the sixth power; larger plants get no answer here
_LOCK = threading.Lock()  # a compiled problem holds the values of the solve in progress


def observer_gain(plant: Plant, delta: float, rate: float, solver: str = "CLARABEL") -> Array | None:
    """Theorem 1's L with the least trace of P, among those whose own poles, eig(−E2 L), are at −rate."""
    A, C = plant.A, plant.C_meas
    if len(A) + len(C) > _MOST_STATES:
        return None
    weight = np.eye(len(A)) + C.T @ C
    # In these units of state and time the answer is of order 1.
    unit = 1 / np.sqrt(np.abs(np.diag(lyapunov(A / rate, weight))))
    D = plant.D / unit[:, None] / (rate * delta * _INSIDE)
    problem = _theorem_1(len(A), len(C), D.shape[1])
    scaled = {"A": A * unit / unit[:, None] / rate, "C": C * unit, "D": D, "W": weight * np.outer(unit, unit)}
    answer = _solve(problem, scaled, solver)
    if answer is None:
        return None
    L_x = rate * unit[:, None] * np.linalg.lstsq(answer["P_x"], answer["H_x"])[0]
    return np.vstack([L_x, rate * np.eye(len(C)) - C @ L_x])


@lru_cache(maxsize=32)
def _theorem_1(states: int, sensors: int, disturbances: int) -> cp.Problem:
    """Π ≺ 0 for the error written as (x − x̂, E2 ε), where P can be block diagonal at no loss."""
    A, W = cp.Parameter((states, states), "A"), cp.Parameter((states, states), "W")
    C, D = cp.Parameter((sensors, states), "C"), cp.Parameter((states, disturbances), "D")
    P_x = cp.Variable((states, states), "P_x", symmetric=True)
    P_r = cp.Variable((sensors, sensors), "P_r", symmetric=True)
    H_x = cp.Variable((states, sensors), "H_x")
    gap = np.zeros((sensors, disturbances))
    Pi = bmat(
        [
            [P_x @ A + A.T @ P_x + W, -H_x - C.T, P_x @ D],
            [-H_x.T - C, np.eye(sensors) - 2 * P_r, gap],
            [D.T @ P_x, gap.T, -np.eye(disturbances)],
        ]
    )
    size = trace(P_x) + trace(P_r) + sum_squares(H_x)
    return cp.Problem(cp.Minimize(size), [Pi << 0, P_x >> 0])


def feedback_gain(plant: Plant, delta: float, alpha: float, solver: str = "CLARABEL") -> Array | None:
    """Theorem 2's K = G R⁻¹ that minimises ‖G‖ − 10 t with R ⪰ t I, since ‖K‖ ≤ ‖G‖ / t."""
    if len(plant.A) > _MOST_STATES:
        return None
    B_theta = np.hstack([plant.B / np.sqrt(alpha), plant.D / delta]) / _INSIDE
    answer = _solve(
        _theorem_2(*plant.B.shape), {"A": plant.A, "B": plant.B, "W": B_theta @ B_theta.T}, solver
    )
    if answer is None:
        return None
    return np.asarray(np.linalg.lstsq(answer["R"], answer["G"].T)[0].T, dtype=np.float64)


@lru_cache(maxsize=32)
def _theorem_2(states: int, inputs: int) -> cp.Problem:
    """Λ ≺ 0, with its last two blocks folded into W = BBᵀ/α + DDᵀ/δ² by a Schur complement."""
    A, W = cp.Parameter((states, states), "A"), cp.Parameter((states, states), "W")
    B = cp.Parameter((states, inputs), "B")
    R = cp.Variable((states, states), "R", symmetric=True)
    G, t = cp.Variable((inputs, states), "G"), cp.Variable(name="t", nonneg=True)
    identity = np.eye(states)
    Lambda = bmat([[A @ R + R @ A.T + B @ G + G.T @ B.T + W, R], [R, -identity]])
    return cp.Problem(cp.Minimize(norm(G, "fro") - 10 * t), [Lambda << 0, R >> t * identity])


def _solve(problem: cp.Problem, values: dict[str, Array], solver: str) -> dict[str, Array] | None:
    with _LOCK:
        for name, value in values.items():
            problem.param_dict[name].value = value
        try:
            # A warm start would make an agent's gains depend on which agent was solved before it.
            problem.solve(solver=solver, warm_start=False)
        except cp.SolverError:
            return None
        answer = {name: np.array(each.value, dtype=np.float64) for name, each in problem.var_dict.items()}
    return answer if all(np.isfinite(value).all() for value in answer.values()) else None
