# Three DC motors that follow one speed setpoint. Run it with: coopftc run THIS_FILE
# Numbers are in SI units unless they carry a unit.
# docs/reference/scenario.md and docs/reference/events.md list every key.
version: 1
name: starter

clock:
  dt: 1 ms
  duration: 12 s  # leave it out for a run with no set end
  seed: 1         # for noise, link loss and everything else that is random

# A number, or a signal: steps, ramp, sine, noise, or a table from a CSV file.
setpoint: {kind: steps, times: [0, 6], values: [600 rpm, 900 rpm]}

# Who hears whom: star, cyclic, path, ring, grid, tree or random. Node 0 is the source of the setpoint.
# Or list the edges: {edges: [{from: 0, to: 1}, {from: 1, to: 2, weight: 2}, {from: 1, to: 3}]}
graph: {kind: cyclic}

design:
  delta: auto          # the observer's attenuation level
  alpha: auto          # the feedback design's parameter
  integral_gain: auto
  u_peak: 12 V         # the most that tuning may ask for on the setpoint's steps; or give settling_time

# Keys for every agent that does not set them itself.
defaults:
  motor:
    J: 209 g*cm^2      # inertia, with the load
    b: 1.0e-6          # viscous friction, N*m*s/rad
    M: 42 mNm/A        # torque constant
    R: 8.4 ohm
    L: 1.16 mH
    friction: 1 mNm    # Coulomb; the motor sticks at rest
  u_max: 15 V          # the supply; the input saturates here
  observer: adaptive   # uses each sensor until it fails; `paper` is the paper's observer
  sensors: [speed]     # with [speed, current], a motor still sees a load after its speed sensor has failed
  tolerance: {R: 25%, M: 10%, J: 25%, L: 25%}  # how far the true motor may be off
  bounds: {disturbance: 5 mNm}                 # the largest load

# Ids are 1, 2, 3 in this order.
agents:
  - name: left
  - name: middle
    motor: {J: 300 g*cm^2}
  - name: right
    motor: {R: 7.9 ohm}
  # Any linear plant will do, too:
  # - model: {A: "[-10 1; -0.02 -2]", B: [0, 2], C: [1, 0]}
  # And a family, each with its parameters within 10% of these:
  # - {count: 20, spread: 10%}

events:
  # For 1 s, the middle motor's speed sensor reads 150 rpm too high.
  - {at: 3, for: 1, kind: sensor, agent: 2, signal: 150 rpm}
  # For 3 s around the setpoint's step, what agent 1 sends to agent 2 is late and partly lost.
  - {at: 5, for: 3, kind: link, from: 1, to: 2, loss: 30%, delay: 50 ms}
