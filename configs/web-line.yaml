# Four rolls pull a web of film. Each runs 2% faster than the one before, which stretches the web, and hears only its
# neighbours. The line ramps up to speed, and then the last roll is told to pull harder.
version: 1
name: web-line

clock: {dt: 1 ms, duration: 8 s}
setpoint: {kind: ramp, slope: 40, over: 0.5 s, until: 4 s}  # rad/s
graph: {edges: [[0, 1], [1, 2], [2, 3], [3, 4]], two_way: true}
design: {tracks: ramp, settling_time: 0.05 s}

defaults:
  motor: {J: 209 g*cm^2, b: 1e-6, M: 42 mNm/A, R: 8.4 ohm, L: 1.16 mH}
  observer: adaptive

agents:
  - {name: unwind}
  - {name: infeed, follow: {ratio: 1.02}, motor: {J: 300 g*cm^2}}
  - {name: draw, follow: {ratio: 1.04}, motor: {J: 400 g*cm^2}}
  - {name: rewind, follow: {ratio: 1.06}, motor: {J: 250 g*cm^2}}

events:
  - {at: 6 s, kind: follow, agent: 4, ratio: 1.1}
