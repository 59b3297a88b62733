# Six integrators on a ring agree on their mean. There is no setpoint, so there is no leader.
clock: {dt: 10 ms, duration: 10 s}
graph: {kind: ring}
defaults:
  model: {A: 0, B: 1, C: 1}
  law: {python: "laws.py:event_triggered", params: {start: 0.3, decay: 0.6, floor: 0.001}}
agents: [{x0: -3}, {x0: 4}, {x0: 1}, {x0: -1}, {x0: 5}, {x0: 0}]
