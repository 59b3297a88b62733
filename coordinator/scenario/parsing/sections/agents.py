"""Resolves the entries under `agents`: one agent each, or a family."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from common import draws
from common.arrays import Array
from common.user_code.blame import CodeError
from common.user_code.parts import OwnLaw
from common.wording import counted
from coordinator import limits
from coordinator.scenario import Agent, Bounds, DesignRequest, ObserverKind
from coordinator.scenario.follow import Follow
from coordinator.scenario.parsing.own_code.plants import OwnPlantEntry, report
from coordinator.scenario.parsing.own_code.shelf import Shelf, stored_keys
from coordinator.scenario.parsing.problems import Place
from coordinator.scenario.parsing.sections import plants
from coordinator.scenario.parsing.sections.agent_keys import (
    AgentDefaults,
    AgentSpec,
    BoundsSpec,
    DesignSpec,
    OneTolerance,
    ToleranceSpec,
    layered,
    with_defaults,
)
from coordinator.scenario.parsing.sections.model_forms import in_matrices
from coordinator.scenario.parsing.sections.signals import (
    NO_SIGNAL,
    BareConstant,
    NoiseSpec,
    ReadSignal,
    Surroundings,
)
from coordinator.scenario.parsing.values import units
from coordinator.scenario.parsing.values.matrices import per_channel, shaped
from coordinator.scenario.parsing.values.spec import Spec, validated, written_form
from coordinator.scenario.parsing.values.written_units import Wanted, check_units, units_of
from coordinator.scenario.plant import Plant

# A family's members are written out one by one, each with its own draws.
_NOT_SHARED = {"name", "motor", "model", "plant", "law", "D", "x0", "count", "spread", "seed"}
_FOR_MOTORS = ("sensors", "encoder", "brakes")
_NOT_WITH_A_LAW = ("observer", "design", "tolerance", "trim")
_TOLERANCES = {
    "motor": {"R": 0.25, "M": 0.1, "J": 0.25, "L": 0.25, "warming": 0.02},
    "model": {"A": 0.1, "B": 0.1},
}


class AgentEntry:
    def __init__(
        self,
        own: AgentSpec,
        defaults: AgentDefaults,
        design: DesignSpec,
        around: Surroundings,
        shelf: Shelf,
        place: Place,
    ) -> None:
        self._shelf = shelf
        self._own_plant: OwnPlantEntry | None = None
        self._own, self._defaults, self._around, self._place = own, defaults, around, place
        self._spec = _without_unread_noise(with_defaults(own, defaults))
        self._design_spec = layered(self._spec.design or DesignSpec(), design)

    def members(self, first_id: int, level: Array) -> Iterator[tuple[Agent, dict[str, Any]]]:
        """Each agent with its written form; none if the entry is refused. `level` is one of the setpoint's."""
        try:
            yield from self._members(first_id, level)
        except (ValueError, CodeError) as error:
            if self._spec.plant is None:
                raise
            report(self.where("plant"), error)

    def _members(self, first_id: int, level: Array) -> Iterator[tuple[Agent, dict[str, Any]]]:
        spec, reports = self._spec, self._place.problems.reports
        disturbance, noise = self._signal("disturbance"), self._signal("noise")
        self._check_beside_code()
        if spec.model:
            dt = self._around.timing.clock.dt
            if (found := in_matrices(spec.model, spec.D, dt, self.where("model"))) is None:
                return
            self._spec = spec = spec.model_copy(update={"model": found[0], "D": found[1]})
        nominal = self._assumed(level) if spec.plant else self._plant(spec)
        if nominal is None:
            return
        template = self._agent(first_id, nominal, disturbance, noise)
        if spec.law:
            template = replace(template, law=validated(self._law, nominal, self.where("law")))
        spreads = self._spreads()
        if self._place.problems.reports > reports:
            return
        shared_keys = self._shared_keys(template, disturbance, noise)
        for member in range(spec.count):
            id = first_id + member
            plant = self._spread_plant(spreads, id) if spreads else nominal
            if plant is None:
                return
            name = spec.name
            if name and spec.count > 1:
                name = f"{name[: limits.NAME_LENGTH - 6]}-{member + 1}"
            agent = replace(template, id=id, name=name, plant=plant, x0=self._x0(id, plant))
            if own := self._own_plant:
                agent = replace(agent, own_plant=own.record(agent.x0), linearised=own.point_from(agent.x0))
                if agent.disturbance.bound(1.0).any():
                    plants.check_takes_load(agent, self.where("disturbance"))
            yield agent, self._own_keys(agent) | shared_keys

    def _check_beside_code(self) -> None:
        spec = self._spec
        for key in _NOT_WITH_A_LAW if spec.law else ():  # in `defaults`, they are meant for the others
            if key in self._own.model_fields_set and getattr(self._own, key) is not None:
                (self._place / key).report(
                    "has no use beside a `law`, which replaces the observer and the controller; remove it"
                )
        if spec.start == "steady" and (spec.law or spec.plant):
            self.where("start").report(
                "`steady` is worked out for the built-in plants and law alone; give `x0`. `coopftc "
                "design` shows a Python plant's equilibrium"
            )
        if spec.plant and spec.spread:
            (self._place / "spread").report(
                "cannot vary an own `plant`; list the agents, each with its own `params`"
            )
        if spec.plant and spec.D is not None and not (spec.motor or spec.model):
            self.where("D").report(
                "has no use without a `motor` or a `model`; give the plant a disturbance input"
            )

    def _assumed(self, level: Array) -> Plant | None:
        """Beside an own plant: what the design takes it for."""
        spec = self._spec
        assert spec.plant is not None
        self._own_plant = own = OwnPlantEntry(
            spec.plant, self._shelf, self._around.timing.clock.dt, self.where("plant")
        )
        if spec.plant.fmu and spec.x0 not in (None, (0,)):
            self.where("x0").report("has no use for an FMU; set its start values under `params`")
            return None
        x0 = np.zeros(own.states) if spec.x0 == "random" else self._written_x0(own.states, ())
        own.check(x0)
        if not (spec.motor or spec.model):
            return own.assumed(self._observer, x0, level)
        if plant := self._plant(spec):
            own.fit(plant, x0, has_own_D=spec.D is not None, is_for_law=bool(spec.law))
        return plant

    def _law(self, plant: Plant) -> OwnLaw:
        """Its sizes are found once the graph is known."""
        spec = self._spec.law
        if spec is None or spec.python is None:
            raise ValueError("needs `python`, as in {python: laws.py:sliding_mode}")
        return OwnLaw(self._shelf.name(spec), spec.params or {}, plant.B.shape[1], len(plant.C))

    def has(self, key: str) -> bool:
        return getattr(self._spec, key) is not None

    @property
    def _observer(self) -> ObserverKind | Literal["current"]:
        return "law" if self._spec.law else self._spec.observer

    def where(self, key: str, inner: str | None = None) -> Place:
        """Where a key was written: in the entry, in `defaults`, or in the scenario's `design`."""
        root = Place(self._place.problems)
        for spec, place in ((self._own, self._place), (self._defaults, root / "defaults")):
            group = getattr(spec, key)
            if group is not None and (inner is None or inner in group.model_fields_set):
                return place / key if inner is None else place / key / inner
        fallback = root / key if key == "design" else self._place / key
        return fallback if inner is None else fallback / inner

    def _signal(self, key: str) -> ReadSignal:
        spec = getattr(self._spec, key)
        if key == "noise" and isinstance(spec, BareConstant) and any(spec.value):
            forms = "{kind: noise, std: ...} for white noise, or {kind: constant, value: ...} for an offset"
            self.where(key).report(f"a bare number is ambiguous here; write {forms}")
        return NO_SIGNAL if spec is None else spec.resolve(self._around, self.where(key))

    def _plant(self, spec: AgentSpec) -> Plant | None:
        if bool(spec.motor) == bool(spec.model):
            self._place.report(
                "needs either a motor or a model" + (", not both" if spec.motor else ", or your own plant")
            )
            return None
        if spec.model and self._observer == "current":
            remedy = "a model takes 'measuring', with C_meas and F"
            (self._place / "observer").report(f"'current' is for motors; {remedy}")
        key, build = ("motor", plants.motor_plant) if spec.motor else ("model", plants.model_plant)
        plant = build(getattr(spec, key), spec.D, self._observer, self.where(key), self.where("D"))
        return plant and self._equipped(plant)

    def _equipped(self, plant: Plant) -> Plant:
        """A motor with its sensors and its drive."""
        spec = self._spec
        if plant.motor is None:
            for key in _FOR_MOTORS:  # in `defaults`, they are meant for the motors
                if getattr(self._own, key) is not None:
                    (self._place / key).report("is for motors, and this agent is a model; remove the key")
            return plant
        if self._observer in ("adaptive", "law") and "current" in (spec.sensors or ()):
            plant = replace(plant, C_meas=np.eye(2), F=np.eye(2))
        return replace(plant, encoder=spec.encoder or 0, brakes=spec.brakes is not False)

    def _stated_tolerance(self, plant: Plant) -> dict[str, float]:
        """One in `defaults` may be meant for the other kind of plant."""
        names = [*_TOLERANCES["motor"], "brush_drop"] if plant.motor else [*_TOLERANCES["model"]]
        if (own := self._own.tolerance) and not isinstance(own, OneTolerance):
            for name in sorted(own.document().keys() - set(names)):
                (self._place / "tolerance" / name).report(
                    f"is not a parameter here; choose from {', '.join(names)}"
                )
        given = (self._spec.tolerance or ToleranceSpec()).document()
        return {name: value for name, value in given.items() if name in names}

    def _spreads(self) -> dict[str, float]:
        spread = self._spec.spread
        names = plants.MOTOR_PARAMETERS if self._spec.motor else ("A", "B")
        if spread is None and self._spec.seed is not None:
            (self._place / "seed").report("seeds only a spread; add one, or use clock.seed")
        if not isinstance(spread, Spec):
            return dict.fromkeys(names, spread) if spread else {}
        for name in sorted(spread.document().keys() - set(names)):
            (self._place / "spread" / name).report(f"is not a parameter here; choose from {', '.join(names)}")
        for name in ("friction", "brush_drop"):
            if name in spread.document() and self._spec.motor and getattr(self._spec.motor, name) is None:
                (self._place / "spread" / name).report(f"the motor has no {name} to spread; give it one")
        return spread.document()

    def _spread_plant(self, spreads: dict[str, float], id: int) -> Plant | None:
        spec = self._spec
        seed = self._around.timing.clock.seed if spec.seed is None else spec.seed
        key = "motor" if spec.motor else "model"
        nominal = getattr(spec, key)
        drawn = {
            name: getattr(nominal, name) * (1 + spread * float(_centred(seed, f"spread/{name}", id, 1)[0]))
            for name, spread in spreads.items()
            if getattr(nominal, name) is not None
        }
        return self._plant(spec.model_copy(update={key: nominal.model_copy(update=drawn)}))

    def _x0(self, id: int, plant: Plant) -> Array:
        states = self._own_plant.states if self._own_plant else len(plant.A)
        is_motor = plant.motor and not self._own_plant
        if self._spec.x0 == "random":
            drawn = _centred(self._around.timing.clock.seed, f"x0/{id}", 0, states)
            return np.array([drawn[0], abs(drawn[1])]) if is_motor and not plant.brakes else drawn
        return self._written_x0(states, (units.SPEED, "A") if is_motor else ())

    def _written_x0(self, states: int, state_units: tuple[str, ...]) -> Array:
        x0 = self._spec.x0
        if isinstance(x0, tuple) and len(x0) == states:
            for value, unit in zip(x0, state_units, strict=False):
                check_units(units_of([value]), unit, self.where("x0"))
            return np.array(x0)
        if x0 not in (None, (0,)):
            sizes = f"{counted(len(x0 or ()), 'value')} for {counted(states, 'state')}"
            self.where("x0").report(f"has {sizes}; give one for each, or 'random'")
        return np.zeros(states)

    def _agent(self, id: int, plant: Plant, disturbance: ReadSignal, noise: ReadSignal) -> Agent:
        spec, x0 = self._spec, self._x0(id, plant)
        stated = spec.bounds or BoundsSpec()
        sensor_unit = plants.output_unit(plant) if len(plant.C_meas) == 1 else None
        if plant.motor and plant.F.shape[1] == 2:
            self._check_speed_and_current(getattr(spec.noise, "std", None), self.where("noise") / "std")
            self._check_speed_and_current(stated.noise, self.where("bounds", "noise"))
        # An own plant's states need not be its model's.
        x0_bound = stated.x0 or (
            (1.0,) if spec.x0 == "random" else np.abs(x0).tolist() if len(x0) == len(plant.A) else (0.0,)
        )
        bounds = Bounds(
            self._bound("disturbance", disturbance, plant.D.shape[1], plants.disturbance_unit(plant)),
            self._bound("noise", noise, len(plant.C_meas), sensor_unit),
            per_channel(x0_bound, len(plant.A), "state", self.where("bounds", "x0")),
            states_load=any(stated.disturbance or ()) or self._observer != "adaptive",
        )
        u_max = _input_limit(spec.u_max, plant, self.where("u_max"))
        observer: ObserverKind = "measuring" if self._observer == "current" else self._observer
        u_min = _input_limit(spec.u_min, plant, self.where("u_min"))
        if u_min is not None and u_max is not None and (u_min >= u_max).any():
            self.where("u_min").report("must be less than u_max; it has a sign, as in 'u_min: -12 V'")
        if not (plant.brakes or self._own_plant) and x0[1] < 0:
            self.where("x0").report(
                "has a reverse current, which 'brakes: false' rules out; make it 0 or more"
            )
        if (steady := spec.start == "steady") and x0.any():
            self.where("x0").report("has no use with 'start: steady'; remove one of the two")
        return Agent(
            id,
            spec.name,
            plant,
            observer,
            x0,
            disturbance.signal,
            noise.signal,
            u_max,
            DesignRequest() if spec.law else self._design(plant),
            bounds,
            u_min,
            _TOLERANCES["motor" if plant.motor else "model"] | self._stated_tolerance(plant),
            steady,
            follow=self._follow(plant),
            trim=0 if spec.law else spec.trim or 0,
        )

    def _follow(self, plant: Plant) -> Follow | None:
        if self._spec.follow is None:
            return None
        given, plain = self._spec.follow.for_plant(plant, self.where("follow")), Follow.plain(len(plant.C))
        return Follow(*(usual if own is None else own for own, usual in zip(given, plain, strict=True)))

    @staticmethod
    def _check_speed_and_current(values: tuple[float, ...] | None, place: Place) -> None:
        if values and len(values) == 1 and units_of(values):
            place.report("one unit cannot fit both sensors; give [speed, current], as in [1 rpm, 2 mA]")
        elif values:
            for value, unit in zip(values, (units.SPEED, "A"), strict=False):
                check_units(units_of([value]), unit, place)

    def _bound(self, key: str, signal: ReadSignal, channels: int, unit: Wanted | str | None) -> Array:
        """Check one of the agent's own signals, and return its stated bound or else its largest magnitude."""
        noun = "sensor" if key == "noise" else "disturbance input"
        timing, stated = self._around.timing, getattr(self._spec.bounds, key, None)
        if not signal.drives(channels, noun, unit, self.where(key)):
            return np.zeros(channels)
        if stated is not None:
            check_units(units_of(stated), unit, self.where("bounds", key))
            return per_channel(stated, channels, noun, self.where("bounds", key))
        with np.errstate(invalid="ignore"):
            largest = signal.signal.bound(timing.horizon)
        if not largest.max() <= limits.MAGNITUDE:
            timing.report(
                self.where(key), f"grows without bound; give a ramp an 'until', or set bounds.{key}"
            )
        return np.full(channels, largest)

    def _design(self, plant: Plant) -> DesignRequest:
        spec = self._design_spec
        inputs, outputs = plant.B.shape[1], len(plant.C)
        gain, place = spec.integral_gain, self.where("design", "integral_gain")
        if isinstance(gain, str):
            K_ell = None
        elif gain.shape == (1,) and inputs == outputs:
            K_ell = gain[0] * np.eye(inputs)
        else:
            K_ell = shaped(gain, inputs, outputs, "a row per input and a column per output", place)
        delta, alpha = (None if isinstance(level, str) else level for level in (spec.delta, spec.alpha))
        u_peak = _input_limit(spec.u_peak, plant, self.where("design", "u_peak"))
        K, why = spec.K, "a row per input and a column per state"
        K = None if K is None else shaped(K, inputs, len(plant.A), why, self.where("design", "K"))
        L = None if spec.L is None else self._observer_gain(spec.L, plant)
        return DesignRequest(delta, alpha, K_ell, u_peak, spec.settling_time, K, L, spec.tracks == "ramp")

    def _observer_gain(self, written: Array, plant: Plant) -> Array | None:
        (states, loads), sensors, observer = plant.D.shape, len(plant.C_meas), self._spec.observer
        if observer == "paper":
            least = most = states + sensors
            rows = "the states and then the sensor faults; an L for the states alone needs `observer: none`"
        elif observer == "adaptive" and plant.motor:
            least, most, rows = 3, 3, "the speed, the current and the load torque"
        else:
            least, most, rows = states, states + loads, "the states, and then any loads that it estimates"
        why = f"a column per sensor, and rows for {rows}"
        why += ". The integral gain ℓ is called integral_gain" * (written.size == 1)
        found = len(written) if written.ndim == 2 or sensors == 1 else 1
        return shaped(written, min(max(found, least), most), sensors, why, self.where("design", "L"))

    def _own_keys(self, agent: Agent) -> dict[str, Any]:
        plant = agent.plant
        keys: dict[str, Any] = {"name": agent.name} if agent.name else {}
        if plant.motor:
            keys["motor"] = {
                name: value
                for name, value in vars(plant.motor).items()
                if getattr(self._spec.motor, name) is not None
            }
        elif self._spec.model:
            names = ["A", "B", "C", *["C_meas"] * (agent.observer in ("measuring", "adaptive", "law"))]
            names += ["F"] * (agent.observer == "measuring")
            keys["model"] = {name: getattr(plant, name).tolist() for name in names}
        # A default D stays unwritten, so that it still follows J or B when those are changed.
        if self._spec.D is not None:
            keys["D"] = plant.D.tolist()
        if self._own_plant:
            keys["plant"] = self._own_plant.document()
        if agent.law:
            keys["law"] = stored_keys(agent.law.code, agent.law.params)
        return keys | ({"x0": agent.x0.tolist()} if agent.x0.size else {})

    def _shared_keys(self, agent: Agent, disturbance: ReadSignal, noise: ReadSignal) -> dict[str, Any]:
        """A key that is not named here is stored as it was read."""
        left_out = _NOT_SHARED.union(() if agent.plant.motor else _FOR_MOTORS)
        keys = {key: value for key, value in self._spec if key not in left_out}
        keys["tolerance"] = self._stated_tolerance(agent.plant) or None
        keys |= {
            "disturbance": disturbance.document,
            "noise": noise.document,
            "u_max": agent.u_max,
            "u_min": agent.u_min,
        }
        # The adaptive observer allows for more where no load is stated.
        bounded = ["disturbance"] * agent.bounds.states_load + ["noise", "x0"]
        keys["bounds"] = {key: getattr(agent.bounds, key).tolist() for key in bounded}
        if design := self._spec.design:
            written = design.document()
            keys["design"] = {
                key: written.get(key) for key in DesignSpec.model_fields if key in design.model_fields_set
            }
        return {
            key: written_form(value)
            for key, value in keys.items()
            if value is not None and not (agent.law and key in _NOT_WITH_A_LAW)
        }


def _without_unread_noise(spec: AgentSpec) -> AgentSpec:
    """A motor may list a current sensor with its noise, and be given an observer that reads only the speed."""
    if (
        not (spec.motor and "current" in (spec.sensors or ()) and spec.observer in ("paper", "none"))
        or spec.law
    ):
        return spec
    noise, bounds = spec.noise, spec.bounds
    if isinstance(noise, NoiseSpec) and max(len(noise.std), len(noise.offset)) == 2:
        firsts = {key: getattr(noise, key)[:1] for key in noise.model_fields_set - {"kind"}}
        spec = spec.model_copy(update={"noise": noise.model_copy(update=firsts)})
    if bounds and bounds.noise and len(bounds.noise) == 2:
        spec = spec.model_copy(update={"bounds": bounds.model_copy(update={"noise": bounds.noise[:1]})})
    return spec


def _centred(seed: int, stream: str, first: int, count: int) -> Array:
    return 2.0 * draws.uniform(seed, stream, first, count) - 1.0


def _input_limit(limit: tuple[float, ...] | None, plant: Plant, place: Place) -> Array | None:
    if limit is None:
        return None
    check_units(units_of(limit), "V" if plant.motor else None, place)
    return per_channel(limit, plant.B.shape[1], "input", place)
