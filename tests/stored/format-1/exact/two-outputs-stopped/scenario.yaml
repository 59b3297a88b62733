{
  "version": 1,
  "name": "two-outputs",
  "on_agent_loss": "continue",
  "divergence_limit": 1000000000.0,
  "clock": {"dt": 0.5, "duration": 60.0, "seed": 5, "window": 10, "record_every": 2},
  "network": {"stale_after": 2.0, "deadline": 3.0, "join_timeout": 600.0, "coordinator_timeout": 30.0},
  "setpoint": {"kind": "steps", "times": [0.0, 30.0], "values": [[1.0, 0.5], [0.5, 1.0]]},
  "graph": {"kind": "ring", "pinned": 1, "pin_weight": 1.0, "two_way": true},
  "design": {"delta": "auto", "alpha": "auto", "integral_gain": "auto", "u_peak": [3.0]},
  "agents": [
    {"model": {"A": [[-0.016129, 0.0, 0.0434783, 0.0], [0.0, -0.0111111, 0.0, 0.0333333], [0.0, 0.0, -0.0434783, 0.0], [0.0, 0.0, 0.0, -0.0333333]], "B": [[0.08325, 0.0], [0.0, 0.0628125], [0.0, 0.0478571], [0.0312188, 0.0]], "C": [[0.5, 0.0, 0.0, 0.0], [0.0, 0.5, 0.0, 0.0]]}, "x0": [0.0, 0.0, 0.0, 0.0], "observer": "paper", "disturbance": 0.0, "noise": 0.0, "u_max": [1.2, 3.0], "bounds": {"disturbance": [0.0, 0.0], "noise": [0.0, 0.0], "x0": [0.0, 0.0, 0.0, 0.0]}},
    {"model": {"A": [[-0.016129, 0.0, 0.0434783, 0.0], [0.0, -0.0111111, 0.0, 0.0333333], [0.0, 0.0, -0.0434783, 0.0], [0.0, 0.0, 0.0, -0.0333333]], "B": [[0.08325, 0.0], [0.0, 0.0628125], [0.0, 0.0478571], [0.0312188, 0.0]], "C": [[0.5, 0.0, 0.0, 0.0], [0.0, 0.5, 0.0, 0.0]]}, "x0": [0.4, -0.2, 0.1, 0.0], "observer": "paper", "disturbance": 0.0, "noise": 0.0, "bounds": {"disturbance": [0.0, 0.0], "noise": [0.0, 0.0], "x0": [0.4, 0.2, 0.1, 0.0]}},
    {"model": {"A": [[-0.016129, 0.0, 0.0434783, 0.0], [0.0, -0.0111111, 0.0, 0.0333333], [0.0, 0.0, -0.0434783, 0.0], [0.0, 0.0, 0.0, -0.0333333]], "B": [[0.08325, 0.0], [0.0, 0.0628125], [0.0, 0.0478571], [0.0312188, 0.0]], "C": [[0.5, 0.0, 0.0, 0.0], [0.0, 0.5, 0.0, 0.0]]}, "x0": [0.0, 0.0, 0.0, 0.0], "observer": "none", "disturbance": 0.0, "noise": 0.0, "u_max": [0.45, 3.0], "bounds": {"disturbance": [0.0, 0.0], "noise": [0.0, 0.0], "x0": [0.0, 0.0, 0.0, 0.0]}}
  ],
  "events": [
    {"kind": "sensor", "at": 5.0, "for": 10.0, "agent": 1, "signal": 0.4, "channel": 2},
    {"kind": "link", "at": 8.0, "from": 1, "to": "all", "loss": 0.5, "delay": 1.5, "jitter": 1.0},
    {"kind": "sensor", "at": 18.0, "for": 20.0, "agent": "2-3", "mode": "stuck", "channel": 1},
    {"kind": "actuator", "at": 20.0, "for": 30.0, "agent": 2, "effectiveness": 0.6, "channel": 2},
    {"kind": "sensor", "at": 25.0, "for": 20.0, "agent": 1, "signal": [0.3, -0.2]},
    {"kind": "sensor", "at": 28.0, "for": 10.0, "agent": 1, "mode": "scale", "factor": 0.5, "channel": 1},
    {"kind": "crash", "at": 46.0, "for": 4.0, "agent": 2},
    {"kind": "sensor", "at": 40.0, "for": 12.0, "agent": 3, "signal": [-6.0, 0.5]}
  ]
}
