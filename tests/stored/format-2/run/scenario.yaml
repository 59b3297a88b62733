{
  "version": 1,
  "name": "format-2",
  "on_agent_loss": "continue",
  "divergence_limit": 1000000000.0,
  "clock": {"dt": 0.02, "duration": 1.2, "seed": 3, "record_every": 1},
  "network": {"stale_after": 0.1, "deadline": 3.0, "join_timeout": 600.0, "coordinator_timeout": 30.0},
  "setpoint": {"kind": "steps", "times": [0.0, 0.6], "values": [1.0471975511965979, 1.5]},
  "graph": {"kind": "edges", "edges": [{"from": 0, "to": 1, "weight": 1.0}, {"from": 1, "to": 2, "weight": 2.0}, {"from": 3, "to": 2, "weight": 1.0}, {"from": 2, "to": 3, "weight": 1.0}, {"from": 0, "to": 3, "weight": 1.0}]},
  "design": {"delta": 0.3, "alpha": 0.2, "integral_gain": 90.0},
  "agents": [
    {"name": "first", "motor": {"J": 0.01, "b": 0.1, "M": 0.01, "R": 1.0, "L": 0.5}, "D": [[0.1], [0.1]], "x0": [0.38146861599589443, -0.26778335979049683], "observer": "paper", "disturbance": 0.1, "noise": 0.0, "u_max": [12.0], "bounds": {"disturbance": [0.1], "noise": [0.0], "x0": [1.0, 1.0]}},
    {"model": {"A": [[-10.0, 1.0, 0.0], [0.0, -2.0, 1.0], [0.0, -1.0, -30.0]], "B": [[0.0], [2.0], [1.0]], "C": [[1.0, 0.0, 0.0]]}, "D": [[0.1], [0.1], [0.0]], "x0": [0.0, 0.0, 0.0], "observer": "paper", "disturbance": 0.0, "noise": {"kind": "noise", "std": 0.01, "offset": 0.0}, "bounds": {"disturbance": [0.0], "noise": [0.06], "x0": [0.0, 0.0, 0.0]}},
    {"motor": {"J": 2.09e-05, "b": 1.0e-06, "M": 0.042, "R": 8.4, "L": 0.00116}, "x0": [0.0, 0.0], "observer": "current", "disturbance": {"kind": "table", "file": "table-1-load.csv", "time": "t", "column": ["value_1"], "decimal": "point"}, "noise": 0.0, "design": {"delta": "auto", "alpha": "auto", "integral_gain": "auto"}, "bounds": {"disturbance": [1.5e-06], "noise": [0.0, 0.0], "x0": [0.0, 0.0]}}
  ],
  "events": [
    {"kind": "sensor", "at": 0.1, "for": 0.3, "agent": "all", "signal": {"kind": "sine", "amplitude": 2.0, "omega": 5.0, "offset": 3.0, "phase": 0.0}},
    {"kind": "link", "at": 0.2, "from": 1, "to": 2, "loss": 0.3, "delay": 0.04, "jitter": 0.04},
    {"kind": "sensor", "at": 0.5, "agent": 1, "mode": "stuck"},
    {"kind": "actuator", "at": 0.6, "agent": 2, "effectiveness": 0.8},
    {"kind": "parameter", "at": 0.7, "agent": 1, "scale": {"R": 1.1}},
    {"kind": "disturbance", "at": 0.8, "agent": 2, "signal": {"kind": "ramp", "slope": 1.0, "offset": 0.0}},
    {"kind": "crash", "at": 0.9, "for": 0.1, "agent": 1},
    {"kind": "clear", "at": 1.0, "agent": 1}
  ]
}
