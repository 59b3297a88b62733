"""The keys of gains.json. docs/reference/certificate.md says what each means.

They stand apart from coordinator/design/, so that reading a stored run loads no solver. A key that is
`NotRequired` is absent from the runs of an earlier release.
"""

from collections.abc import Sequence
from typing import Literal, NotRequired, TypeAlias, TypedDict

from common.wording import at_point

Matrix: TypeAlias = list[list[float]]


class AgentGains(TypedDict):
    id: int
    K: Matrix
    L: Matrix
    K_ell: Matrix
    delta: float
    alpha: float
    gamma: float | None  # None unless both theorems hold


class Theorem1(TypedDict):
    margin: float  # positive if it holds, as it does unless the gains are the user's own
    norm: float | None  # None if it is infinite
    P: Matrix  # empty if it fails


class Theorem2(TypedDict):
    margin: float
    norm: float | None
    scaled_norm: float | None
    R: Matrix


class UnitFigures(TypedDict):
    """What agents with the same design share."""

    theorem_1: Theorem1
    theorem_2: Theorem2
    l1_gain: float
    settling_time: float
    overshoot: float
    peak_input: list[float]


class SteadyFigures(TypedDict):
    disturbance: list[float]
    steady_error: list[float]
    steady_error_per_unit: Matrix


class ModelError(TypedDict):
    stable: dict[str, list[float]]  # the least and the greatest factor on each parameter
    with_drops: NotRequired[bool]  # whether those hold after neighbours are dropped, too
    tolerant: bool | None


class AlarmFigures(TypedDict):
    steady: list[float]
    transient: list[float]
    decay: float


class ModeFigures(TypedDict):
    """One set of sensors in use, over the tolerances. The errors are those of the true output, once it is steady."""

    without: str | None  # the sensor that is rejected
    feedback: bool
    stable: bool
    network_stable: bool
    smallest_fault: float | None
    error_per_setpoint: float | None
    error_of_load: float | None
    learnt_error: float | None


class AdaptiveFigures(TypedDict):
    tolerance: dict[str, float]
    load_bound: list[float]
    modes: list[ModeFigures]  # with every sensor, and then without each in turn


class AgentCertificate(UnitFigures, SteadyFigures):
    id: int
    name: str | None
    observer: str
    auto: list[str]
    given: NotRequired[list[str]]  # of K and L
    model_error: ModelError | None
    alarm: AlarmFigures | None
    adaptive: NotRequired[AdaptiveFigures | None]
    lag: NotRequired[Matrix]
    setpoint_error: NotRequired[list[float] | None]
    cautions: list[str]


class LoopFigures(TypedDict):
    decay_rate: float
    spectral_radius: float
    exact: bool


class WithoutDrops(TypedDict):
    passed: bool
    amplification: float | None
    stale_after: float


class AnyDelay(TypedDict):
    passed: bool
    spectral_radius: float
    amplification: float | None
    largest_l1_gain: float
    without_drops: NotRequired[WithoutDrops]


class IssConstants(TypedDict):
    c1: float | None
    c2: float
    c3: float | None
    state_c1: float
    state_c3: float


class CriticalAgent(TypedDict):
    id: int
    cuts_off: int
    first: list[int]


class LiarFigures(TypedDict):
    tolerated: (
        int | None
    )  # with the agents' own `trim`; None if that keeps some from the setpoint even with no liar
    graph_tolerates: int  # if every agent trimmed so many
    proven: bool
    trim: int  # for which the next two hold
    unsafe: list[int]
    edges: list[list[int]]


class Point(TypedDict):
    x: list[float]
    u: list[float]
    at_rest: bool  # false if no equilibrium was found, so that it is x0


class OwnCode(TypedDict):
    agents: list[int]
    part: Literal["plant", "law"]
    name: str
    sha256: str
    model: NotRequired[Literal["given", "linearised"]]  # what the design of a plant assumed
    point: NotRequired[Point]
    origin: NotRequired[
        dict[Literal["u", "y"], list[float]]
    ]  # from which its figures count, if not from zero
    far_start: NotRequired[list[float]]  # its first output, if a model that holds about zero is then doubtful
    restores: NotRequired[Literal["exactly", "nearly", "never"]]  # an FMU, from a saved state
    repeats: NotRequired[bool]


class Certificate(TypedDict):
    """What is guaranteed of a design, computed from its gains.

    Examples
    --------
    >>> certificate: coopftc.Certificate = coopftc.design("paper-star")["certificate"]
    >>> certificate["loop"]["decay_rate"] > 0
    True
    """

    dt: float
    # A network of own laws has none of these three.
    loop: NotRequired[LoopFigures]
    any_delay: NotRequired[AnyDelay]
    iss: NotRequired[IssConstants]
    critical_agents: list[CriticalAgent]
    agents: list[AgentCertificate]  # those with the built-in law
    own_code: NotRequired[list[OwnCode]]
    liars: NotRequired[LiarFigures]  # like `setpoint_error`, only if no agent has an own law
    warnings: NotRequired[list[str]]
    not_covered: list[str]


class DesignDocument(TypedDict):
    """Every agent's gains and their certificate, as `design` returns them and gains.json holds them.

    Examples
    --------
    >>> document: coopftc.DesignDocument = coopftc.design("paper-star")
    >>> document["agents"][0]["K_ell"]
    [[90.0]]
    """

    version: int
    agents: list[AgentGains]
    certificate: Certificate


def about_zero(first_output: list[float]) -> str:
    return (
        f"The `model` is taken to hold about zero, but the plant starts at {at_point(y=first_output)}. If it holds "
        "about that, give the input that keeps the plant there, as in `linearise_at: {u: 0}`"
    )


def worded_edges(edges: Sequence[Sequence[int]], most: int = 8) -> str:
    listed = ", ".join(f"[{sender}, {receiver}]" for sender, receiver in edges[:most])
    more = f" and {len(edges) - most:,} more that `coopftc design --json` lists" * (len(edges) > most)
    return f"the {'edge' if len(edges) == 1 else 'edges'} {listed}{more}"
