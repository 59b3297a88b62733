# The paper's motors on its cyclic graph. From 5 s, agent 2 tells agent 1 that it runs too fast, and agent 3 too slowly.
# The others believe it, and are dragged away. Compare liar-trimmed.
version: 1
name: liar

clock: {dt: 1 ms, duration: 15 s}
setpoint: 1  # rad/s
graph: {kind: cyclic}
design: {u_peak: 24}
defaults: {trim: 0}

agents:
  - {motor: {J: 0.01, b: 0.10, M: 0.0100, R: 1.00, L: 0.500}, D: [[0.1], [0.1]]}
  - {motor: {J: 0.01, b: 0.11, M: 0.0105, R: 0.98, L: 0.515}, D: [[0.2], [0.2]]}
  - {motor: {J: 0.01, b: 0.12, M: 0.0110, R: 0.96, L: 0.530}, D: [[0.3], [0.3]]}
  - {motor: {J: 0.01, b: 0.13, M: 0.0115, R: 0.94, L: 0.545}, D: [[0.4], [0.4]]}

events:
  - {at: 5, kind: lie, agent: 2, to: [1], signal: 2}
  - {at: 5, kind: lie, agent: 2, to: [3], signal: -1}
