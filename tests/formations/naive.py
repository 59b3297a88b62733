"""The networks of networks.py, one value at a time and as the manual describes them. It shares no code with coopftc."""

import math

import numpy as np


def simulate(
    weights, setpoint, ticks, dt, places, trim=0, told=lambda sender, receiver, tick, value: value, delay=0
):
    """`weights[i]` maps agent i's senders to their weights, and `places(tick)` each node to its ratio and offset."""
    y, xi = dict.fromkeys(weights, 0.0), dict.fromkeys(weights, 0.0)
    history, kept = [], math.exp(-5 * dt)
    for tick in range(ticks):
        history.append({0: setpoint(tick), **y})
        place = places(tick)
        for agent, heard in weights.items():
            (ratio, offset), values = place[agent], {}
            for sender in heard:
                sent = tick - delay * bool(sender)
                value = told(sender, agent, sent, history[sent][sender]) if sent >= 0 else 0.0
                values[sender] = ratio * (value - place[sender][1]) / place[sender][0] + offset
            own = history[tick][agent]
            above = sorted(
                (each for each in heard if each and values[each] > own), key=values.get, reverse=True
            )
            below = sorted((each for each in heard if each and values[each] < own), key=values.get)
            left = [each for each in heard if each not in above[:trim] + below[:trim]]
            mean = (
                sum(heard[each] * values[each] for each in left) / sum(heard[each] for each in left)
                if left
                else own
            )
            y[agent] = kept * own - (1 - kept) * xi[agent]
            xi[agent] += dt * (own - mean)
    return np.array([[row[agent] for agent in weights] for row in history])
