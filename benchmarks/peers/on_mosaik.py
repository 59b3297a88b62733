"""mosaik: a simulator process per agent. Node 0 lives in the orchestrator, as in coopftc."""

import pickle
import sys
import tempfile
import time
from pathlib import Path

import mosaik_api_v3
import numpy as np
from loguru import logger

from benchmarks.work import Stepper
from common.cores import share_core

_META = {
    "type": "time-based",
    "models": {"Node": {"public": True, "params": [], "attrs": ["z", "y"]}},
    "extra_methods": ["results"],
}


class Node(mosaik_api_v3.Simulator):
    def __init__(self):
        super().__init__(_META)

    def init(self, sid, time_resolution, node, path):
        self._work = pickle.loads(Path(path).read_bytes())
        self._stepper = Stepper(self._work.units[node], self._work.ticks) if node else None
        self._weights = (
            {f"node{j}.only": w for j, w in self._work.units[node].weights.items()} if node else {}
        )
        self._times = []
        if node:
            share_core(0, node - 1, len(self._work.units))
        return self.meta

    def create(self, num, model):
        return [{"eid": "only", "type": model}]

    def step(self, tick, inputs, max_advance):
        if tick in (0, self._work.ticks - 1):
            self._times.append(time.monotonic())
        if self._stepper:
            self._stepper.advance(sum(self._weights[source] * y for source, y in inputs["only"]["z"].items()))
        self._y = self._stepper.y_hat if self._stepper else float(self._work.setpoint[tick])
        if self._stepper and tick == self._work.ticks - 1:
            np.savez(self._result, times=self._times, history=self._stepper.history())
        return tick + 1

    def get_data(self, outputs):
        return {"only": {"y": self._y}}

    def results(self, path):
        self._result = path


def run(work):
    import mosaik

    logger.disable("mosaik")
    starters = {
        "Agent": {"cmd": f"{sys.executable} -m {__name__} %(addr)s"},
        "Source": {"python": f"{__name__}:Node"},
    }
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "work")
        path.write_bytes(pickle.dumps(work))
        with mosaik.World(
            starters, {"addr": ("127.0.0.1", 0)}, skip_greetings=True, configure_logging=False
        ) as world:
            nodes = {}
            for node in (0, *work.units):
                simulator = world.start(
                    "Agent" if node else "Source", f"node{node}", node=node, path=str(path)
                )
                simulator.results(f"{path}{node}")
                nodes[node] = simulator.Node()
            for node, unit in work.units.items():
                for sender in unit.weights:
                    # Step k yields ŷ[k + 1], which its neighbours use one step later.
                    shift = {"time_shifted": True, "initial_data": {"y": 0.0}} if sender else {}
                    world.connect(nodes[sender], nodes[node], ("y", "z"), **shift)
            world.run(until=work.ticks, print_progress=False)
        results = [dict(np.load(f"{path}{node}.npz")) for node in work.units]
    return np.ptp([each["times"] for each in results]), np.column_stack([each["history"] for each in results])


if __name__ == "__main__":
    logger.disable("mosaik_api_v3")
    mosaik_api_v3.start_simulation(Node(), configure_logging=False)
