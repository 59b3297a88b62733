{
  "version": 1,
  "name": "own-code",
  "on_agent_loss": "continue",
  "divergence_limit": 1000000000.0,
  "clock": {"dt": 0.05, "duration": 2.0, "seed": 0, "record_every": 1},
  "network": {"stale_after": 1.0, "deadline": 3.0, "join_timeout": 600.0, "coordinator_timeout": 30.0},
  "setpoint": 1.0,
  "graph": {"kind": "cyclic"},
  "design": {"delta": "auto", "alpha": "auto", "integral_gain": "auto"},
  "agents": [
    {"plant": {"params": {"loss": 1}, "found": {"states": 1, "inputs": 1, "outputs": 1, "params": {}}, "controls": 1, "tracked": 1, "python": "code/368f99d1/laws.py:Plant", "sha256": "368f99d10d796cc0a9822ff21a3689b4b5f1ac0600924f8f1eba41457a01d45a"}, "law": {"python": "code/368f99d1/laws.py:integral", "params": {"gain": 2}, "sha256": "368f99d10d796cc0a9822ff21a3689b4b5f1ac0600924f8f1eba41457a01d45a"}, "x0": [0.0], "disturbance": 0.0, "noise": 0.0, "bounds": {"disturbance": [0.0], "noise": [0.0], "x0": [0.0]}},
    {"model": {"A": [[-1.0]], "B": [[1.0]], "C": [[1.0]]}, "plant": {"params": {"loss": 1}, "found": {"states": 1, "inputs": 1, "outputs": 1, "params": {}}, "controls": 1, "tracked": 1, "python": "code/368f99d1/laws.py:Plant", "sha256": "368f99d10d796cc0a9822ff21a3689b4b5f1ac0600924f8f1eba41457a01d45a"}, "x0": [0.0], "observer": "none", "disturbance": 0.0, "noise": 0.0, "design": {"integral_gain": 2.0, "K": [-1.0]}, "bounds": {"disturbance": [0.0], "noise": [0.0], "x0": [0.0]}}
  ],
  "events": [
    {"kind": "link", "at": 0.5, "from": 1, "to": 2, "delay": 0.1},
    {"kind": "parameter", "at": 1.0, "agent": "all", "scale": {"loss": 2.0}},
    {"kind": "crash", "at": 1.5, "for": 0.2, "agent": 1}
  ]
}
