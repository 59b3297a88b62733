"""A model that is written as a transfer function or in discrete time, as the A, B and C of continuous time."""

import math
import warnings

import numpy as np
from scipy.linalg import expm, logm

from common.arrays import Array
from coordinator import limits
from coordinator.scenario.parsing.problems import Place
from coordinator.scenario.parsing.sections.plants import ModelSpec
from coordinator.scenario.parsing.values.matrices import shaped
from coordinator.scenario.parsing.values.spec import validated
from coordinator.scenario.plant import zero_order_hold

_ROUND_OFF = 1e-13
_NEARLY_ZERO = 1e-9  # takes the place of a pole at z = 0, which no continuous model has


def in_matrices(
    spec: ModelSpec, D: Array | None, dt: float, place: Place
) -> tuple[ModelSpec, Array | None] | None:
    """Also the disturbance's matrix, which is in the model's own kind of time. None if it is refused."""
    if spec.dt and spec.dt != "clock" and not math.isclose(spec.dt, dt, rel_tol=1e-9):
        (place / "dt").report(
            f"is {spec.dt:g} s, but clock.dt is {dt:g} s; make them equal, or sample the model anew"
        )
        return None
    if spec.num is not None or spec.den is not None:
        if (realised := validated(_realised, spec, place)) is None:
            return None
        spec = realised
    if not spec.dt or spec.A is None or spec.B is None or spec.A.size != len(spec.A) ** 2:
        return spec, D  # what is amiss with the matrices is reported later
    states, why = len(spec.A), "one for each state"
    inputs = [shaped(each, states, None, why, place) for each in (spec.B, spec.B if D is None else D)]
    Phi = np.asarray(spec.A).reshape(states, states)
    if inputs[0] is None or inputs[1] is None or (A := validated(_logarithm, Phi, place)) is None:
        return None
    held = zero_order_hold(A / dt, np.eye(states), dt)[1]
    B, own_D = (np.linalg.solve(held, each).astype(np.float64) for each in (inputs[0], inputs[1]))
    return spec.model_copy(update={"A": A / dt, "B": B, "dt": None}), None if D is None else own_D


def _realised(spec: ModelSpec) -> ModelSpec:
    """In observable form, so that the first state is the output, and scaled so that the others are of its size."""
    if spec.num is None or spec.den is None:
        raise ValueError("a transfer function needs both num and den, as in {num: [2], den: [1, 12, 20]}")
    if any(getattr(spec, key) is not None for key in ("A", "B", "C", "C_meas", "F")):
        raise ValueError("has both a transfer function and matrices; keep one form")
    num, den = (np.trim_zeros(np.array(each, dtype=np.float64), "f") for each in (spec.num, spec.den))
    if not len(num) or not 1 < len(den) <= limits.DIMENSION:
        raise ValueError(f"needs a num that is not zero, and a den with 2 to {limits.DIMENSION} coefficients")
    if len(num) >= len(den):
        raise ValueError(
            "has feedthrough, and an agent's output is y = C x; give den a higher degree than num"
        )
    if spec.dt:  # in powers of z − 1, poles near 1 keep their digits
        num, den = _about_one(num), _about_one(den)
    order = len(den) - 1
    a, b = den[1:] / den[0], np.pad(num, (order - len(num), 0)) / den[0]
    sizes = np.abs(a) ** (1 / np.arange(1, order + 1))
    rate = 2.0 ** np.round(np.log2(np.exp(np.log(sizes[sizes > 0]).mean()))) if sizes.any() else 1.0
    scale = rate ** np.arange(order)
    A = rate * np.eye(order, k=1) - np.outer(a / scale, np.eye(1, order)) + np.eye(order) * bool(spec.dt)
    matrices = {"A": A, "B": (b / scale)[:, None], "C": np.eye(1, order)}
    if not all((np.abs(each) <= limits.MAGNITUDE).all() for each in matrices.values()):
        raise ValueError("has coefficients that span too many orders of magnitude; check their units")
    return spec.model_copy(update={**matrices, "num": None, "den": None})


def _about_one(coefficients: Array) -> Array:
    def shifted(values: Array) -> Array:
        return np.asarray(np.poly1d(values)(np.poly1d([1.0, 1.0])).coeffs, dtype=np.float64)

    exact = shifted(coefficients)
    return np.where(
        np.abs(exact) > 1e-15 * shifted(np.abs(coefficients)), exact, 0.0
    )  # an integrator stays one


def _logarithm(Phi: Array) -> Array:
    """A · dt. The model is the same at the ticks, and a run has nothing between them."""
    singular = np.abs(np.linalg.eigvals(Phi)).min() < _NEARLY_ZERO / 2
    with warnings.catch_warnings(action="ignore"):
        found = np.real(np.asarray(logm(Phi + singular * _NEARLY_ZERO * _onto_null_space(Phi))))
        found = np.where(np.abs(found) > _ROUND_OFF * np.abs(found).max(), found, 0.0)
        if np.isfinite(found).all() and np.abs(expm(found) - Phi).max() <= 1e-7 * max(np.abs(Phi).max(), 1):
            return found
    raise ValueError(
        "has a pole on the negative real axis or several at zero, which no continuous model has, and the design needs "
        "one; give a continuous `model` that is near it, and the discrete system as an own `plant`"
    )


def _onto_null_space(Phi: Array) -> Array:
    """The projection that moves the pole at zero and no other."""
    left, _, right = np.linalg.svd(Phi)
    return np.asarray(np.outer(right[-1], left[:, -1]) / (left[:, -1] @ right[-1] or 1.0))
