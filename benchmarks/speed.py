"""The paper's experiment beside other tools. Every peer's ŷ is checked against coopftc's."""

from functools import partial

import numpy as np

import coopftc
from benchmarks.measure import compiled, medians, row, table, timed_run
from benchmarks.peers import on_control, on_helics, on_mosaik, on_pyzmq
from benchmarks.work import work_of

_SLOW_PEER_TICKS = 4000  # their rate is steady, and the whole run would take a minute each time


def networks(scratch, repeats):
    peers = ("HELICS, shared memory", "HELICS, best socket core", "mosaik", "bare pyzmq")
    table("Ticks per second, and coopftc's ratio to each", "graph", "coopftc", *peers)
    for name in ("paper-cyclic", "paper-path", "paper-star"):
        run = coopftc.run(name, out=scratch / name, engine="local", figure=False)
        ticks = run.summary["ticks"]

        def rate(peer, count, *arguments, run=run):
            seconds, y_hat = peer.run(work_of(run, count), *arguments)
            np.testing.assert_allclose(y_hat, run.arrays()["y_hat"][:count, :, 0], atol=1e-9)
            return count / seconds

        trials = medians({core: partial(rate, on_helics, 1000, core) for core in on_helics.SOCKET_CORES}, 1)
        core = max(trials, key=trials.get)
        contenders = {
            "coopftc": lambda name=name, ticks=ticks: ticks / timed_run(name),
            "ipc": partial(rate, on_helics, 2 * _SLOW_PEER_TICKS, "ipc"),
            core: partial(rate, on_helics, _SLOW_PEER_TICKS, core),
            "mosaik": partial(rate, on_mosaik, _SLOW_PEER_TICKS),
            "pyzmq": partial(rate, on_pyzmq, ticks),
        }
        ours, *others = medians(contenders, repeats).values()
        cells = [f"{each:,.0f} ({ours / each:.1f}×)" for each in others]
        cells[1] += f", {core}"
        row(name, f"{ours:,.0f}", *cells)


def local(scratch, repeats):
    run = coopftc.run("paper-cyclic", out=scratch / "local", engine="local", figure=False)

    errors = {}

    def seconds(name, simulate):
        taken, y_hat = simulate()
        errors[name] = np.abs(y_hat - run.arrays()["y_hat"][..., 0]).max()
        return taken

    ours = "coopftc, local engine"
    contenders = {name: partial(seconds, name, each) for name, each in on_control.prepare(run).items()}
    plain = f"{ours}, without `fast`"
    for name in (ours, plain):
        contenders[name] = partial(compiled, name == ours, timed_run, "paper-cyclic", engine="local")
    times = medians(contenders, repeats)
    table("One process, the 40 s cyclic run", "", "seconds", "times coopftc's", "largest difference in ŷ")
    row(ours, f"{times[ours]:.2f}", "", "")
    row(plain, f"{times[plain]:.2f}", f"{times[plain] / times[ours]:.2f}×", "")
    for name, error in errors.items():
        row(
            f"python-control `{name}`",
            f"{times[name]:.2f}",
            f"{times[name] / times[ours]:.2f}×",
            f"{error:.1g}",
        )
