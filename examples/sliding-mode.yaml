# The paper's law and a sliding-mode law drive the same motor through a load and a sensor fault.
clock: {dt: 1 ms, duration: 3 s}
setpoint: 100 rad/s
graph: {kind: star}
defaults:
  motor: {J: 209 g*cm^2, b: 1e-6, M: 42 mNm/A, R: 8.4 ohm, L: 1.16 mH}
  u_max: 15 V
agents:
  - name: paper
  - name: sliding mode
    law: {python: "laws.py:sliding_mode", params: {k1: 0.6, k2: 25}}
events:
  - {at: 1 s, for: 0.6 s, kind: disturbance, agent: all, signal: 3 mNm}
  - {at: 2.2 s, kind: sensor, agent: all, signal: 20 rad/s}
