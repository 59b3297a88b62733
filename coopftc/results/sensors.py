"""What an agent's sensors are called."""

from coordinator.scenario import Agent


def sensor_labels(agent: Agent) -> list[str]:
    """By fault channel: `speed` and `current` for a motor, and `sensor 1`, `sensor 2` and so on for a model."""
    return [name if agent.plant.motor else f"sensor {name}" for name in agent.plant.sensor_names]


def sensor_phrase(agent: Agent, channel: int, article: str) -> str:
    """`its speed sensor`, or `sensor 1`, which takes no article. `channel` counts from 1."""
    label = sensor_labels(agent)[channel - 1]
    return f"{article} {label} sensor" if agent.plant.motor else label
