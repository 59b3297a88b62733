"""The real coordinator, agents, clients, codec and recorder, on a simulated network and a simulated clock."""
