"""The gains and the certificate in words and short numbers, for the terminal and the report alike."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from decimal import ROUND_CEILING, Context

from common.naming import name_agents
from common.wording import counted, shortened
from coopftc.text.own_code import own_code_notes
from coordinator.certificate import (
    AgentCertificate,
    AgentGains,
    AnyDelay,
    Certificate,
    DesignDocument,
    LiarFigures,
    ModeFigures,
    WithoutDrops,
    worded_edges,
)


class _Agent(AgentGains, AgentCertificate):
    pass


_MOST_ROWS = 12
_MOST_NAMED = 6
_ROUND_OFF = 1e-12
_MOST_COLUMNS = 4  # a larger matrix is left to the JSON

_RANGES_HOLD = {
    True: "the network, with each agent anywhere in its range, under constant delays and after lasting cuts; "
    "not under random loss or jitter",
    False: "the network, with each agent anywhere in its range and every link ideal",
    None: "each agent alone. The network may diverge inside these ranges",  # a document without `with_drops`
}


@dataclass(frozen=True)
class Section:
    title: str
    headings: list[str]  # none for a list of facts
    rows: list[list[str]]


def certificate_sections(document: DesignDocument) -> list[Section]:
    certificate = document["certificate"]
    agents: list[_Agent] = [
        {**gains, **entry} for gains, entry in zip(document["agents"], certificate["agents"], strict=True)
    ]
    shown = _shown(agents)
    tables = {
        "Gains: u = K x̂ − K_ell ξ, with the estimate x̂ and the error's integral ξ": _GAINS,
        "Theorems 1 and 2: H∞ gains from the disturbance (continuous time, no integrator)": _THEOREMS,
        f"Each agent alone, on one step from rest, sampled at dt = {certificate['dt']:g} s": _BEHAVIOUR,
    }
    notes = [("-", f"{each[0].upper()}{each[1:]}.") for each in certificate.get("warnings", ())]
    notes += _notes(agents)
    if len(notes) > _MOST_ROWS:
        notes[_MOST_ROWS:] = [("-", f"{len(notes) - _MOST_ROWS:,} more notes are in the JSON form.")]
    if len(shown) < len(agents):
        which = "the first ones, and the worst by each figure"
        notes.append(
            ("-", f"{len(shown)} of {len(agents):,} agents are shown: {which}. The JSON form has all.")
        )
    facts = {
        "Your own code": list(own_code_notes(certificate))[:_MOST_ROWS],
        "The whole network": list(_network_facts(certificate)) if agents else [],
        "Model error (searched from 0.5 to 2 times the model's value)": list(_model_errors(shown)),
        "Take note": notes,
        "Not covered": [("-", line) for line in certificate["not_covered"]],
    }
    return [
        *(
            Section(title, ["agent", *columns], [_row(agent, columns) for agent in shown])
            for title, columns in tables.items()
            if agents
        ),
        *_adaptive(shown),
        *(Section(title, [], [list(row) for row in rows]) for title, rows in facts.items() if rows),
    ]


def _shown(agents: list[_Agent]) -> list[_Agent]:
    if len(agents) <= _MOST_ROWS:
        return agents
    badness: list[Callable[[_Agent], float]] = [
        lambda agent: -agent["theorem_1"]["margin"],
        lambda agent: -agent["theorem_2"]["margin"],
        lambda agent: agent["gamma"] or 0.0,
        lambda agent: agent["settling_time"],
        lambda agent: agent["l1_gain"],
        lambda agent: max(agent["peak_input"]),
        _steady_error,
        _fragility,
    ]
    ids = {agent["id"] for agent in agents[:3]} | {max(agents, key=key)["id"] for key in badness}
    return [agent for agent in agents if agent["id"] in ids]


def _steady_error(agent: _Agent) -> float:
    return float(max(abs(error) for error in agent["steady_error"]))


def _fragility(agent: _Agent) -> float:
    ranges = agent["model_error"]["stable"].values() if agent["model_error"] else []
    return float(max((max(low, 1 / high) for low, high in ranges), default=0.0))


def _model_errors(agents: list[_Agent]) -> Iterator[tuple[str, str]]:
    found = [(_label(agent), figures) for agent in agents if (figures := agent["model_error"])]
    for label, figures in found:
        ranges = " or ".join(
            f"{name} × {low:.7g} to {high:.7g}" for name, (low, high) in figures["stable"].items()
        )
        damped = "; alone, damped with R, L and J 20% off and M 10%" if figures["tolerant"] else ""
        yield label, f"stable for {ranges}{damped}"
    if found:
        yield "-", f"These hold for {_RANGES_HOLD[found[0][1].get('with_drops')]}."


def _number(value: float | None, digits: int = 3) -> str:
    if value is None:
        return "-"
    return f"{value:.0f}" if 100 <= abs(value) < 1e5 else f"{value + 0.0:.{digits}g}"


def _margin(margin: float) -> str:
    return _number(margin, 2) if margin > 0 else "fails"


def _column(values: Sequence[float]) -> str:
    return (
        "\n".join(map(_number, values)) if len(values) <= _MOST_COLUMNS else f"≤ {max(map(abs, values)):.3g}"
    )


def _matrix(rows: Sequence[Sequence[float]]) -> str:
    if max(len(rows), len(rows[0])) > _MOST_COLUMNS + 2:
        return f"{len(rows)}×{len(rows[0])}, in the JSON form"
    return "[" + "; ".join(" ".join(_number(value, 4) for value in row) for row in rows) + "]"


def _observer(agent: _Agent) -> str:
    """As a scenario names it: on a motor, whose ranges are for R, `measuring` is called `current`."""
    return "current" if agent["model_error"] and "R" in agent["model_error"]["stable"] else agent["observer"]


def _no_threshold(agent: _Agent) -> str:
    return "next table" if agent.get("adaptive") else "none"


def _adaptive(agents: list[_Agent]) -> Iterator[Section]:
    def cells(mode: ModeFigures) -> list[str]:
        stable = "yes" if mode["network_stable"] else "alone" if mode["stable"] else "no"
        share = "-" if mode["error_per_setpoint"] is None else f"{_number(100 * mode['error_per_setpoint'])}%"
        smallest, of_load, learnt = map(
            _number, (mode["smallest_fault"], mode["error_of_load"], mode["learnt_error"])
        )
        return [mode["without"] or "none", stable, smallest, share, of_load, learnt]

    headings = [
        "agent",
        "sensor\nrejected",
        "stable",
        "smallest\njump sure\nto alarm",
        "error on\na setpoint\nchange",
        "error\nunder the\nload bound",
        "error\nonce\nlearnt",
    ]
    found = [(agent, figures) for agent in agents if (figures := agent.get("adaptive"))]
    rows = [[_label(agent), *cells(mode)] for agent, figures in found for mode in figures["modes"]]
    if rows:
        yield Section("The adaptive observer, for the worst plant within the tolerances", headings, rows)


_Columns = dict[str, Callable[[_Agent], str]]
_GAINS: _Columns = {
    "K": lambda agent: _matrix(agent["K"]),
    "K_ell": lambda agent: _matrix(agent["K_ell"]),
    "L": lambda agent: _matrix(agent["L"]),
    "observer": _observer,
}
_THEOREMS: _Columns = {
    "bound\nδ": lambda agent: _number(agent["delta"], 4),
    "gain to the\nestimate's error": lambda agent: _number(agent["theorem_1"]["norm"], 4),
    "margin of\nTheorem 1": lambda agent: _margin(agent["theorem_1"]["margin"]),
    "α": lambda agent: _number(agent["alpha"]),
    "bound\nγ": lambda agent: _number(agent["gamma"]),
    "gain to\nthe state": lambda agent: _number(agent["theorem_2"]["norm"]),
    "margin of\nTheorem 2": lambda agent: _margin(agent["theorem_2"]["margin"]),
}
_BEHAVIOUR: _Columns = {
    "settles\nto 2%": lambda agent: f"{_number(agent['settling_time'])} s",
    "over-\nshoot": lambda agent: f"{agent['overshoot']:.1%}",
    "ℓ1\ngain": lambda agent: f"{agent['l1_gain']:.4f}",
    "peak\ninput": lambda agent: _column(agent["peak_input"]),
    "steady\ntrue error": lambda agent: _column(agent["steady_error"]),
    "alarm\nthreshold": lambda agent: (
        _column(agent["alarm"]["steady"]) if agent["alarm"] else _no_threshold(agent)
    ),
}


def _label(agent: _Agent) -> str:
    return shortened(f"{agent['id']} {agent['name'] or ''}".rstrip(), 14)


def _row(agent: _Agent, columns: _Columns) -> list[str]:
    return [_label(agent), *(cell(agent) for cell in columns.values())]


def _network_facts(certificate: Certificate) -> Iterator[tuple[str, str]]:
    loop, iss = certificate["loop"], certificate["iss"]
    bound = "" if loop["exact"] else " or faster (a bound, as the network is large)"
    decay = f"its slowest mode decays at {_number(loop['decay_rate'])} 1/s{bound}"
    yield "Sampled loop", f"stable with ideal links; {decay}"
    yield from _delay_facts(certificate["any_delay"])

    if iss["c1"] is None or iss["c3"] is None:
        subject, c1, c3 = "states", iss["state_c1"], iss["state_c3"]
    else:
        subject, c1, c3 = "state differences", iss["c1"], iss["c3"]
    bound = (
        f"{_number(c1)} exp(−{_number(iss['c2'])} t) × their start + {_number(c3)} × the inner loops' input"
    )
    yield "ISS (Theorem 3)", f"{subject} ≤ {bound}; not for tracking"

    critical = sorted(certificate["critical_agents"], key=lambda agent: -agent["cuts_off"])
    losses = [f"agent {agent['id']} cuts off {counted(agent['cuts_off'], 'other')}" for agent in critical]
    yield "Losing one agent", _some(losses, 3) if losses else "cuts no other off from node 0"
    if moving := [
        (max(map(abs, error)), each["id"])
        for each in certificate["agents"]
        if (error := each.get("setpoint_error"))
    ]:
        largest, agent = max(moving)
        left = (
            f"an error of up to {_number(largest)}, at agent {agent}" if largest > _ROUND_OFF else "no error"
        )
        yield "Moving setpoint", f"leaves {left}"
    if "liars" in certificate and len(certificate["agents"]) > 1:
        yield from _liar_facts(certificate["liars"])


def _liar_facts(liars: LiarFigures) -> Iterator[tuple[str, str]]:
    tolerated, possible = liars["tolerated"], liars["graph_tolerates"]
    verdict = "none is tolerated"
    if tolerated:
        verdict = f"each agent may hear {counted(tolerated, 'liar')}, under any delay and loss that drops no neighbour"
        verdict = verdict if liars["proven"] else "not shown to be tolerated, since some agents overshoot"
    if possible > (tolerated or 0):
        verdict += f". The graph would tolerate {possible}, with `trim: {possible}`"
    edges, trim = liars["edges"], f"`trim: {liars['trim']}`"
    if tolerated == 0 and len(edges) > _MOST_NAMED:  # the JSON form lists them
        yield "Liars", f"{verdict}; {trim} would need {len(edges):,} more edges"
        return
    yield "Liars", verdict
    if liars["unsafe"]:
        yield (
            f"With {trim}",
            f"not safe: {name_agents(liars['unsafe'])}. To make all safe, add {worded_edges(edges)}",
        )


def _delay_facts(delay: AnyDelay) -> Iterator[tuple[str, str]]:
    # In a document without `without_drops`, the verdict itself leaves dropped neighbours out.
    held: AnyDelay | WithoutDrops = delay.get("without_drops", delay)
    if "without_drops" not in delay:
        verdict = "not checked for the case that a silent neighbour is dropped"
    elif delay["passed"]:
        bound = "the estimates stay within the largest setpoint, also when neighbours are dropped"
        yield "Any delay, any loss", f"passed: every agent's step response is monotone, so {bound}"
        return
    else:
        verdict = (
            f"not shown: an agent's ℓ1 gain is over 1 by {delay['largest_l1_gain'] - 1:.2g}, so the network "
            "may diverge if a neighbour is dropped, as it is after "
            f"{delay['without_drops']['stale_after']:g} s of silence"
        )
    yield "Any delay, any loss", verdict

    radius = f"loop gain {delay['spectral_radius']:.7g}"
    if not held["passed"]:
        verdict = f"not shown: the graph's {radius} is not under 1. Slow or lossy links may destabilise it"
    elif held["amplification"] is None:
        verdict = f"bounded, with {radius}, but the amplification is too large to state"
    else:
        most = Context(prec=4, rounding=ROUND_CEILING).create_decimal(f"{held['amplification']:.9g}")
        verdict = f"estimates ≤ {most:g} × the largest setpoint; {radius}"
    yield "If none is dropped", verdict


def _notes(agents: list[_Agent]) -> Iterator[tuple[str, str]]:
    noted: dict[str, list[str]] = defaultdict(list)
    for agent in agents:
        for caution in agent["cautions"]:
            noted[caution].append(str(agent["id"]))
        loads = (zip(row, agent["disturbance"], strict=True) for row in agent["steady_error_per_unit"])
        if agent["observer"] == "paper" and any(sum(gain * load for gain, load in row) for row in loads):
            note = "the paper's observer cannot see the disturbance, which leaves the steady true error above"
            noted[note].append(str(agent["id"]))
    for note, ids in noted.items():
        yield "-", f"{'Agent' if len(ids) == 1 else 'Agents'} {_some(ids)}: {note}."


def _some(items: list[str], most: int = _MOST_NAMED) -> str:
    rest = len(items) - most
    return ", ".join(items[:most]) + (f" and {rest:,} more" if rest > 0 else "")
