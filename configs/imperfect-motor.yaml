# One imperfect motor under four observers. It is warm, has friction, a brush drop and an encoder, and takes two loads.
# Its speed sensor reads 40 rad/s too high for two seconds. Only the adaptive observer stays on the setpoint.
version: 1
name: imperfect-motor

clock: {dt: 1 ms, duration: 6 s, seed: 1}
setpoint: 100  # rad/s
graph: {kind: star}

defaults:
  motor: {J: 209 g*cm^2, b: 1e-6, M: 42 mNm/A, R: 8.4 ohm, L: 1.16 mH}  # as on the datasheet
  u_max: 15 V
  encoder: 2048
  bounds: {disturbance: 5 mNm}  # both loads and the friction
agents:
  - {name: none, observer: none}
  - {name: paper, observer: paper}
  - {name: current, observer: current, noise: {kind: noise, std: [0, 2 mA]}}
  - {name: adaptive, observer: adaptive, sensors: [speed, current], noise: {kind: noise, std: [0, 2 mA]}}

events:
  # The true motor, of which the design is not told.
  - {at: 0, kind: parameter, agent: all, scale: {R: 1.2, M: 0.95, J: 1.2, L: 0.8}, set: {friction: 1 mNm, brush_drop: 0.3 V}}
  - {at: 1, kind: disturbance, agent: all, signal: 2 mNm}
  - {at: 2, for: 2, kind: sensor, agent: all, signal: 40}
  - {at: 3, kind: disturbance, agent: all, signal: 2 mNm}
