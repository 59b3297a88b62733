# Ten unlike cars keep 10 m apart behind a leader that accelerates to 20 m/s. Each measures only its own position, and
# hears only the car ahead. Its input is the acceleration that it asks for, which its engine gives with a lag.
version: 1
name: platoon

clock: {dt: 10 ms, duration: 60 s}
setpoint: {kind: ramp, slope: 20, over: 20 s}  # the leader's position in metres
graph: {kind: path}
design: {tracks: ramp}

defaults:
  observer: adaptive
  u_max: 3       # m/s²
  start: steady  # each car stands in its place

agents:
  - {model: {num: [1], den: [0.5, 1, 0, 0]}, follow: {offset: -10}}
  - {model: {num: [1], den: [0.3, 1, 0, 0]}, follow: {offset: -20}}
  - {model: {num: [1], den: [0.7, 1, 0, 0]}, follow: {offset: -30}}
  - {model: {num: [1], den: [0.4, 1, 0, 0]}, follow: {offset: -40}}
  - {model: {num: [1], den: [0.6, 1, 0, 0]}, follow: {offset: -50}}
  - {model: {num: [1], den: [0.25, 1, 0, 0]}, follow: {offset: -60}}
  - {model: {num: [1], den: [0.8, 1, 0, 0]}, follow: {offset: -70}}
  - {model: {num: [1], den: [0.45, 1, 0, 0]}, follow: {offset: -80}}
  - {model: {num: [1], den: [0.55, 1, 0, 0]}, follow: {offset: -90}}
  - {model: {num: [1], den: [0.35, 1, 0, 0]}, follow: {offset: -100}}
