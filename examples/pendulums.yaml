# Four unlike pendulums swing up to 2 rad, past the horizontal. The design linearises each one there.
clock: {dt: 1 ms, duration: 8 s}
setpoint: {kind: steps, times: [0, 5], values: [2, 1]}
graph: {kind: cyclic}
design: {settling_time: 0.4 s}
defaults:
  plant: {python: "pendulum.py:Pendulum", params: {length: 0.3 m}}
  observer: none    # plain feedback of the angle
agents:
  - plant: {params: {mass: 200 g}}
  - plant: {params: {mass: 300 g}}
  - plant: {params: {mass: 400 g}}
  - plant: {params: {mass: 400 g, length: 0.2 m}}
events:
  - {at: 2.5 s, kind: parameter, agent: 1, scale: {mass: 1.3}}    # it picks something up
  - {at: 3.5 s, for: 0.1 s, kind: disturbance, agent: 3, signal: 1}
