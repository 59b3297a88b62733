"""The parts that run a user's code. common/user_code/ loads and calls it."""

from agents.parts.own import fmu_plant, inbox, law, python_plant

__all__ = ["fmu_plant", "inbox", "law", "python_plant"]
