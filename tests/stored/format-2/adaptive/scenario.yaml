{
  "version": 1,
  "name": "adaptive",
  "on_agent_loss": "continue",
  "divergence_limit": 1000000000.0,
  "clock": {"dt": 0.02, "duration": 3.0, "seed": 0, "record_every": 1},
  "network": {"stale_after": 1.0, "deadline": 3.0, "join_timeout": 600.0, "coordinator_timeout": 30.0},
  "setpoint": {"kind": "steps", "times": [0.0, 0.4], "values": [60.0, 100.0]},
  "graph": {"kind": "cyclic"},
  "design": {"delta": "auto", "alpha": "auto", "integral_gain": "auto"},
  "agents": [
    {"motor": {"J": 2.09e-05, "b": 1.0e-06, "M": 0.042, "R": 8.4, "L": 0.00116, "friction": 0.001, "brush_drop": 0.3}, "x0": [0.0, 0.0], "observer": "adaptive", "encoder": 1024, "start": "steady", "disturbance": 0.0, "noise": 0.0, "u_max": [15.0], "bounds": {"disturbance": [0.002], "noise": [0.0], "x0": [0.0, 0.0]}},
    {"motor": {"J": 2.09e-05, "b": 1.0e-06, "M": 0.042, "R": 8.4, "L": 0.00116, "friction": 0.001, "brush_drop": 0.3}, "x0": [0.0, 0.0], "observer": "adaptive", "sensors": ["speed", "current"], "brakes": false, "disturbance": 0.0, "noise": 0.0, "u_max": [15.0], "u_min": [0.0], "bounds": {"disturbance": [0.002], "noise": [0.0, 0.0], "x0": [0.0, 0.0]}},
    {"model": {"A": [[-8.0, 80.0], [0.0, -20.0]], "B": [[0.0], [20.0]], "C": [[1.0, 0.0]], "C_meas": [[1.0, 0.0], [0.0, 1.0]]}, "x0": [0.0, 0.0], "observer": "adaptive", "disturbance": 0.0, "noise": 0.0, "u_max": [15.0], "bounds": {"disturbance": [0.2], "noise": [0.0, 0.0], "x0": [0.0, 0.0]}}
  ],
  "events": [
    {"kind": "disturbance", "at": 0.6, "agent": "1,2", "signal": 0.001},
    {"kind": "sensor", "at": 1.2, "for": 0.2, "agent": "all", "mode": "dropout", "channel": 1},
    {"kind": "sensor", "at": 2.9, "agent": 2, "signal": 0.5, "channel": 2}
  ]
}
