version: 1
name: format-2
clock: {dt: 20 ms, duration: 1.2, seed: 3}
setpoint: {kind: steps, times: [0, 0.6], values: [10 rpm, 1.5]}
graph: {edges: [{from: 0, to: 1}, {from: 1, to: 2, weight: 2}, {from: 3, to: 2}, {from: 2, to: 3}, {from: 0, to: 3}]}
design: {delta: 0.3, alpha: 0.2, integral_gain: 90}
network: {stale_after: 0.1, deadline: 3}
on_agent_loss: continue
agents:
  - {name: first, motor: {J: 0.01, b: 0.1, M: 0.01, R: 1, L: 500 mH}, D: [[0.1], [0.1]], disturbance: 0.1, x0: random, u_max: 12}
  - model: {A: "[-10 1 0; 0 -2 1; 0 -1 -30]", B: [0, 2, 1], C: [1, 0, 0]}
    D: [0.1, 0.1, 0]
    noise: {kind: noise, std: 0.01}
  - motor: {J: 209 g*cm^2, b: 1e-6, M: 42 mNm/A, R: 8.4, L: 1.16 mH}
    observer: current
    design: {delta: auto, alpha: auto, integral_gain: auto}
    disturbance: {kind: table, file: load.csv, scale: 0.001}
events:
  - {at: 0.1, for: 0.3, kind: sensor, agent: all, signal: {kind: sine, offset: 3, amplitude: 2, omega: 5}}
  - {at: 0.2, kind: link, from: 1, to: 2, loss: 30%, delay: 40 ms, jitter: 40 ms}
  - {at: 0.5, kind: sensor, agent: 1, mode: stuck}
  - {at: 0.6, kind: actuator, agent: 2, effectiveness: 0.8}
  - {at: 0.7, kind: parameter, agent: 1, scale: {R: 1.1}}
  - {at: 0.8, kind: disturbance, agent: 2, signal: {kind: ramp, slope: 1}}
  - {at: 0.9, for: 0.1, kind: crash, agent: 1}
  - {at: 1.0, kind: clear, agent: 1}
