"""The coordinator's side of the protocol: agents, control commands, and windows that stand still."""
