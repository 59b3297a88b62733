{
  "version": 1,
  "name": "every-kind",
  "on_agent_loss": "continue",
  "divergence_limit": 1000000000.0,
  "clock": {"dt": 0.02, "duration": 3.0, "seed": 11, "record_every": 1},
  "network": {"stale_after": 0.1, "deadline": 1.0, "join_timeout": 600.0, "coordinator_timeout": 30.0},
  "setpoint": {"kind": "steps", "times": [0.0, 1.4], "values": [1.0, 1.7]},
  "graph": {"kind": "edges", "edges": [{"from": 0, "to": 1, "weight": 1.0}, {"from": 5, "to": 1, "weight": 0.3}, {"from": 1, "to": 2, "weight": 2.0}, {"from": 3, "to": 2, "weight": 1.0}, {"from": 4, "to": 2, "weight": 0.7}, {"from": 0, "to": 3, "weight": 1.0}, {"from": 2, "to": 3, "weight": 1.0}, {"from": 3, "to": 4, "weight": 1.0}, {"from": 4, "to": 5, "weight": 1.0}, {"from": 1, "to": 5, "weight": 1.0}]},
  "design": {"delta": "auto", "alpha": "auto", "integral_gain": "auto"},
  "agents": [
    {"motor": {"J": 0.01, "b": 0.1, "M": 0.01, "R": 1.0, "L": 0.5}, "D": [[0.1], [0.1]], "x0": [0.3, -0.2], "observer": "paper", "disturbance": 0.1, "noise": 0.0, "u_max": [12.0], "design": {"delta": 0.3, "alpha": 0.2, "integral_gain": 90.0}, "bounds": {"disturbance": [0.1], "noise": [0.0], "x0": [0.3, 0.2]}},
    {"model": {"A": [[-10.0, 1.0, 0.0], [0.0, -2.0, 1.0], [0.0, -1.0, -30.0]], "B": [[0.0], [2.0], [1.0]], "C": [[1.0, 0.0, 0.0]]}, "D": [[0.1], [0.1], [0.0]], "x0": [0.2, 0.0, -0.1], "observer": "paper", "disturbance": 0.0, "noise": 0.0, "bounds": {"disturbance": [0.0], "noise": [0.0], "x0": [0.2, 0.0, 0.1]}},
    {"motor": {"J": 2.09e-05, "b": 1.0e-06, "M": 0.042, "R": 8.4, "L": 0.00116}, "x0": [0.0, 0.0], "observer": "current", "disturbance": {"kind": "table", "file": "table-1-load.csv", "time": "t", "column": ["value_1"], "decimal": "point"}, "noise": 0.0, "bounds": {"disturbance": [7.5e-05], "noise": [0.0, 0.0], "x0": [0.0, 0.0]}},
    {"motor": {"J": 0.01, "b": 0.11, "M": 0.0105, "R": 0.98, "L": 0.515}, "x0": [0.0, 0.0], "observer": "none", "disturbance": 0.0, "noise": 0.0, "u_max": [24.0], "bounds": {"disturbance": [0.0], "noise": [0.0], "x0": [0.0, 0.0]}},
    {"model": {"A": [[-3.0, 1.0], [-0.5, -4.0]], "B": [[0.0], [2.0]], "C": [[1.0, 0.0]], "C_meas": [[1.0, 0.0], [0.0, 1.0]], "F": [[1.0], [0.0]]}, "D": [[1.0], [0.0]], "x0": [0.0, 0.0], "observer": "measuring", "disturbance": 0.0, "noise": 0.0, "bounds": {"disturbance": [0.0], "noise": [0.0, 0.0], "x0": [0.0, 0.0]}}
  ],
  "events": [
    {"kind": "sensor", "at": 0.1, "for": 0.3, "agent": "all", "signal": {"kind": "ramp", "slope": 0.7, "offset": 3.0}},
    {"kind": "link", "at": 0.2, "for": 1.5, "from": 1, "to": 2, "loss": 0.4, "delay": 0.04, "jitter": 0.06},
    {"kind": "link", "at": 0.3, "for": 0.4, "from": 3, "to": 4, "cut": true},
    {"kind": "sensor", "at": 0.5, "for": 0.2, "agent": "1,4,5", "mode": "stuck"},
    {"kind": "actuator", "at": 0.6, "agent": "2,3", "effectiveness": 0.8},
    {"kind": "parameter", "at": 0.7, "agent": 1, "scale": {"R": 1.1}, "set": {"J": 0.012}},
    {"kind": "disturbance", "at": 0.8, "agent": "2,5", "signal": {"kind": "ramp", "slope": 1.0, "offset": 0.0, "until": 0.6}},
    {"kind": "sensor", "at": 0.9, "for": 0.3, "agent": "2-4", "mode": "scale", "factor": 0.7},
    {"kind": "crash", "at": 1.0, "for": 0.2, "agent": 1},
    {"kind": "parameter", "at": 1.1, "for": 0.5, "agent": 2, "scale": {"A": 1.05, "B": 0.9}},
    {"kind": "sensor", "at": 1.3, "for": 0.1, "agent": 4, "mode": "dropout"},
    {"kind": "sensor", "at": 1.5, "for": 0.1, "agent": 1, "signal": 3.0, "mode": "stuck"},
    {"kind": "setpoint", "at": 1.8, "for": 0.4, "signal": {"kind": "ramp", "slope": -1.0, "offset": 2.0}},
    {"kind": "link", "at": 2.0, "from": 0, "to": "all", "delay": 0.06},
    {"kind": "clear", "at": 2.4, "agent": 1},
    {"kind": "clear", "at": 2.6, "only": "link"}
  ]
}
