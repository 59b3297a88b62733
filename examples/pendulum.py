"""A pendulum on a motor's shaft. A python-control `nlsys` can stand wherever this class does."""

import numpy as np


class Pendulum:
    nstates, ninputs, noutputs = 2, 2, 1
    dt = 0  # continuous time

    def updfcn(self, t, x, u, params):
        angle, rate = x
        torque, push = u  # the control input, and then a disturbance
        mass, length = params["mass"], params["length"]
        weight = mass * 9.81 * length * np.sin(angle)
        return [rate, (torque + push - weight - 0.02 * rate) / (mass * length**2)]

    def outfcn(self, t, x, u, params):
        return [x[0]]
