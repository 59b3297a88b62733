{
  "version": 1,
  "name": "scenario",
  "on_agent_loss": "continue",
  "divergence_limit": 1000000000.0,
  "clock": {"dt": 0.02, "duration": 12.0, "seed": 3, "record_every": 10},
  "network": {"stale_after": 1.0, "deadline": 3.0, "join_timeout": 600.0, "coordinator_timeout": 30.0},
  "setpoint": {"kind": "ramp", "slope": 0.2, "offset": 0.0, "until": 3.0, "over": 1.0},
  "graph": {"kind": "cyclic"},
  "design": {"delta": "auto", "alpha": "auto", "integral_gain": "auto", "tracks": "ramp"},
  "agents": [
    {"model": {"A": [[-5.0]], "B": [[5.0]], "C": [[1.0]]}, "x0": [0.0], "observer": "paper", "disturbance": 0.0, "noise": 0.0, "design": {"integral_gain": 1.0, "K": [[0.0]]}, "bounds": {"disturbance": [0.0], "noise": [0.0], "x0": [0.0]}, "follow": {"ratio": [2.0], "offset": [-1.0]}, "trim": 1},
    {"model": {"A": [[-5.0]], "B": [[5.0]], "C": [[1.0]]}, "x0": [0.0], "observer": "paper", "disturbance": 0.0, "noise": 0.0, "design": {"integral_gain": 1.0, "K": [[0.0]]}, "bounds": {"disturbance": [0.0], "noise": [0.0], "x0": [0.0]}, "trim": 0},
    {"model": {"A": [[-5.0]], "B": [[5.0]], "C": [[1.0]]}, "x0": [0.0], "observer": "paper", "disturbance": 0.0, "noise": 0.0, "design": {"integral_gain": 1.0, "K": [[0.0]]}, "bounds": {"disturbance": [0.0], "noise": [0.0], "x0": [0.0]}, "follow": {"ratio": [-1.0]}, "trim": 1},
    {"motor": {"J": 0.01, "b": 0.1, "M": 0.01, "R": 1.0, "L": 0.5}, "x0": [0.0, 0.0], "observer": "paper", "disturbance": 0.0, "noise": 0.0, "design": {"delta": "auto", "alpha": "auto", "integral_gain": "auto", "K": null, "L": null}, "bounds": {"disturbance": [0.0], "noise": [0.0], "x0": [0.0, 0.0]}, "trim": 1}
  ],
  "events": [
    {"kind": "link", "at": 0.2, "for": 4.0, "from": "1-4", "to": "all", "loss": 0.3, "delay": 0.06, "jitter": 0.1},
    {"kind": "lie", "at": 0.5, "agent": 2, "to": 1, "signal": 3.0},
    {"kind": "lie", "at": 0.9, "agent": 2, "to": 3, "mode": "stuck"},
    {"kind": "lie", "at": 1.5, "for": 0.4, "agent": 2, "to": "all", "mode": "scale", "factor": -3.0},
    {"kind": "follow", "at": 2.1, "offset": [0.5], "for": 1.0, "agent": "2-3"},
    {"kind": "crash", "at": 2.5, "for": 0.5, "agent": 4},
    {"kind": "lie", "at": 3.3, "agent": 4, "to": "all", "signal": 1.0e+100}
  ]
}
