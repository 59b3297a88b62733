"""The real `coopftc` command, in real processes that are all gone when the test ends."""

import json
import os
import subprocess
import sys
import time

import coopftc

PATIENCE = 90


def eventually(look, what):
    """The first truthy result of `look`."""
    deadline = time.monotonic() + PATIENCE
    while not (found := look()):
        assert time.monotonic() < deadline, f"never saw {what}"
        time.sleep(0.02)
    return found


class Command:
    def __init__(self, python, arguments, folder, number, **options):
        self._out, self._err = folder / f"stdout-{number}", folder / f"stderr-{number}"
        with self._out.open("w") as out, self._err.open("w") as err:
            self.process = subprocess.Popen(
                [python, "-m", "coopftc", *map(str, arguments)],
                cwd=folder,
                stdout=out,
                stderr=err,
                **options,
            )

    @property
    def stdout(self):
        return self._out.read_text()

    @property
    def stderr(self):
        return self._err.read_text()

    def says(self, text):
        eventually(lambda: self.process.poll() is not None or text in self.stderr, repr(text))
        assert text in self.stderr

    def ends(self, code=0):
        assert self.process.wait(PATIENCE) == code, self.stderr
        assert "Traceback" not in self.stderr
        return self


class Commands:
    """Every command finds the test's own coordinator address in its environment."""

    def __init__(self, folder, address, python=sys.executable):
        self.folder, self.address, self.keys, self._python = folder, address, None, python
        self._started = []

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for command in self._started:
            command.process.kill()
            command.process.wait()

    def start(self, *arguments, environment=None, **options):
        own = {"COOPFTC_COORDINATOR": self.address, "COOPFTC_TIMEOUT": str(PATIENCE), "COLUMNS": "200"}
        own |= {"COOPFTC_KEYS": str(self.keys)} if self.keys else {}
        options["env"] = os.environ | own | (environment or {})
        self._started.append(Command(self._python, arguments, self.folder, len(self._started), **options))
        return self._started[-1]

    def run(self, *arguments, code=0, **options):
        return self.start(*arguments, **options).ends(code)

    def write(self, scenario, name="scenario.json"):
        (self.folder / name).write_text(json.dumps(scenario))
        return name

    def launch(self, command, scenario, *arguments, **options):
        """`run` or `coordinator`, recording to the folder that `stored` opens."""
        fixed = ("--bind", self.address, "--out", "out", "--no-figure")
        return self.start(command, self.write(scenario), *fixed, *arguments, **options)

    def agents(self, *ids):
        return [self.start("agent", "--id", each) for each in ids]

    def connect(self):
        return coopftc.connect(self.address, keys=self.keys, timeout=PATIENCE)

    def status_when(self, condition):
        with self.connect() as network:
            return eventually(lambda: condition(status := network.status()) and status, "the awaited status")

    def after(self, seconds):
        """Wait for that much more simulated time."""
        then = self.status_when(lambda _: True)["t"] + seconds
        return self.status_when(lambda status: status["t"] >= then)

    def stop(self):
        with self.connect() as network:
            network.stop()

    def stored(self):
        return coopftc.open_run(self.folder / "out")

    def assert_replays(self):
        result = coopftc.replay(self.folder / "out", self.folder / "again", figure=False)
        assert result.matched, result.first_difference
        assert result.ticks > 0
