"""The supervisors of the adaptive observer. docs/reference/adaptive.md explains the method.

The observer itself is linear (linear_observer.py), and takes in no reading. Each tick its supervisor judges the
sensors, and hands it a correction made from those that are in use. So a reading that is rejected never reaches it.
"""

from agents.parts.adaptive import model_supervisor, motor_supervisor, speed_supervisor

__all__ = ["model_supervisor", "motor_supervisor", "speed_supervisor"]
