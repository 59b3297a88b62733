# Three motors entered as a datasheet gives them. docs/getting-started/datasheet.md goes through this file.
version: 1
name: datasheet

clock: {dt: 1 ms, duration: 3 s, seed: 1}
setpoint: {kind: steps, times: [0, 1], values: [1000 rpm, 1500 rpm]}
graph: {kind: path}

defaults:
  motor: {J: 209 g*cm^2, b: 1e-6, M: 42 mNm/A, R: 8.4 ohm, L: 1.16 mH, friction: 1 mNm}
  u_max: 15 V
  observer: adaptive
  sensors: [speed, current]
  noise: {kind: noise, std: [0.2, 0.001]}  # speed in rad/s, current in A
  bounds: {disturbance: 2 mNm}             # a load this large raises no alarm
agents:
  - {name: left}
  - {name: middle}
  - {name: right, motor: {J: 400 g*cm^2}}  # carries a heavier wheel

events:
  - {at: 1.5, kind: disturbance, agent: 3, signal: 2 mNm}
  - {at: 2, kind: sensor, agent: 2, mode: dropout}
