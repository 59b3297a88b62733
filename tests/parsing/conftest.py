import pytest

from coordinator.scenario.parsing import load_scenario


@pytest.fixture
def load_text(tmp_path):
    """Loads a scenario from the text or bytes of a file."""

    def load(content, overrides=None):
        path = tmp_path / "rig.yaml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_scenario(path, overrides)

    return load
