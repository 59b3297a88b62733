"""A motor that drives a fan, as the source of an FMU. This makes FanMotor.fmu of it:

pythonfmu build -f fmu_motor.py --handle-state --serialize-state
"""

from pythonfmu import Fmi2Causality, Fmi2Slave, Fmi2Variability, Real

J, M, L = 2.09e-5, 0.042, 1.16e-3
SUBSTEPS = 20


class FanMotor(Fmi2Slave):
    def __init__(self, **arguments):
        super().__init__(**arguments)
        self.voltage = self.load = self.speed = self.current = 0.0
        self.R, self.drag = 8.4, 1e-7
        for name in ("voltage", "load"):
            self.register_variable(Real(name, causality=Fmi2Causality.input))
        for name in ("speed", "current"):
            self.register_variable(Real(name, causality=Fmi2Causality.output))
        for name in ("R", "drag"):  # an event can change a tunable parameter
            self.register_variable(
                Real(name, causality=Fmi2Causality.parameter, variability=Fmi2Variability.tunable)
            )

    def do_step(self, t, dt):
        h = dt / SUBSTEPS
        for _ in range(SUBSTEPS):
            self.current = (L * self.current + h * (self.voltage - M * self.speed)) / (L + h * self.R)
            self.speed += h * (M * self.current - self.drag * self.speed * abs(self.speed) - self.load) / J
        return True
