"""One life of a coordinator: the core, its folder, its socket and its children, put together."""

import logging
import secrets
import socket
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Self

import zmq

from agents.resident import ResidentAgents
from agents.tick.window import stand_in
from common.children import Children
from common.errors import RunError
from common.fast import fast_wish
from common.health import HealthFile
from common.naming import format_ids, name_agents, shares
from common.open_files import require_files
from common.options import option
from common.parts import UnitModel
from common.shutdown import interruption
from common.user_code.bundle import Bundle
from common.user_code.library import Library
from common.wire.address import ANY_LOOPBACK_PORT, DEFAULT_ADDRESS, Address
from common.wire.sockets import AddressInUseError, Security, Socket, Sockets
from common.wording import command_line, printable
from coopftc.client.registry import registered
from coopftc.launch.commentary import Commentary
from coopftc.launch.dashboard import Dashboard
from coopftc.launch.folders import new_folder
from coopftc.launch.pace_watch import PaceWatch
from coopftc.progress import Progress
from coopftc.results.corrections import correction
from coopftc.scenarios import designed
from coopftc.text.own_code import own_code_warnings
from coordinator.clock.committed_run import CommittedRun
from coordinator.clock.recording import Outcome
from coordinator.journal import JournalEntry
from coordinator.process import serve
from coordinator.protocol.node import Node
from coordinator.protocol.states import BEFORE_THE_START, SHOWN_AS, State
from coordinator.scenario import Scenario
from coordinator.store.folder import SCENARIO, RunFolder
from coordinator.store.recorder import FolderRecorder, check_vacant
from coordinator.store.records import Checkpoint

if TYPE_CHECKING:
    from coordinator.design import Design

log = logging.getLogger("coopftc")

_LOOK_SECONDS = 0.05


class Session:
    """Call `listen`, then one of `begin`, `resume` and `repeat`, then `serve`, with agents in place."""

    def __init__(self, security: Security, progress: Progress, *, own_agents: bool) -> None:
        fast_wish()  # a wrong one is refused here, and not by each agent
        self._security, self._progress, self._own_agents = security, progress, own_agents
        self._cleanup = ExitStack()
        self._commentary = Commentary(announce_start=not own_agents)
        self._pace, self._health = PaceWatch(own_agents), HealthFile()
        self._agents = self._cleanup.enter_context(Children())
        self._helpers = self._cleanup.enter_context(Children())  # those that the run can do without
        self._socket: Socket | None = None
        self._resident: ResidentAgents | None = None
        self._dashboard: Dashboard | None = None
        self._address: Address | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def listen(self, bind: str | None, name: str) -> None:
        """With no wish, take the default address, or any port if that one is taken."""
        sockets = self._cleanup.enter_context(Sockets(self._security))
        try:
            self._socket, self._address = sockets.bind(zmq.ROUTER, Address.parse(bind or DEFAULT_ADDRESS))
        except AddressInUseError:
            if bind is not None:
                raise
            self._socket, self._address = sockets.bind(zmq.ROUTER, Address.parse(ANY_LOOPBACK_PORT))
        self._cleanup.enter_context(registered(name, self._address, self._security.keys))

    def open_dashboard(self, bind: bool | str) -> None:
        """True is the default address. It needs `listen`, as it steers through the control socket."""
        if bind:
            self._dashboard = Dashboard(None if bind is True else bind, self._security, self._helpers)

    def begin(self, scenario: Scenario, out: Path | None, design: "Design | None" = None) -> None:
        if out is not None:
            check_vacant(out)
        design = design or designed(scenario, self._progress)
        recorder = self._record(out or new_folder(scenario), self._commentary.listener(scenario))
        recorder.create(scenario, design.models, design.document)
        self._commit(scenario, design.models, recorder)
        certificate = design.document["certificate"]
        for warning in own_code_warnings(certificate):
            log.warning("%s", warning)
        for warning in certificate.get("warnings", ()):
            log.warning("caution: %s.", warning)

    def resume(self, folder: RunFolder, scenario: Scenario, code: tuple[Bundle, ...]) -> None:
        recorder = self._record(folder.path, self._commentary.listener(scenario))
        checkpoint = recorder.reopen(folder)
        if wrong := correction(folder):
            log.warning("%s. It goes on under the corrected rules; run it afresh for a true result.", wrong)
        self._commit(replace(scenario, bundles=scenario.bundles or code), folder.models, recorder)
        self._run.resume(folder.history(checkpoint))

    def repeat(self, folder: RunFolder, checkpoint: Checkpoint, out: Path, code: tuple[Bundle, ...]) -> None:
        scenario = replace(folder.scenario, bundles=code)
        check_vacant(out)
        recorder = self._record(out, lambda _: None)  # nothing in it is news
        recorder.create(scenario, folder.models, folder.gains)
        self._commit(scenario, folder.models, recorder)
        self._run.replay(folder.history(checkpoint))

    def host_agents(self) -> None:
        self._resident = ResidentAgents(len(self._run.scenario.agents), time.monotonic(), self._library)

    def launch_agents(self, scenario: Scenario, processes: int | None) -> None:
        for ids in shares(len(scenario.agents), processes):
            arguments = ["agent", "--id", format_ids(ids), "--supervised", *self._agent_options(scenario)]
            self._agents.start(name_agents(ids), "coopftc", arguments)
        self._agents.share_cores()

    def with_advice(self, outcome: Outcome) -> Outcome:
        """Adds how to resume, if the run can be."""
        if outcome.ending not in ("interrupted", "aborted", "failed") or outcome.would_recur:
            return outcome
        folder, bound = self.folder.absolute(), self._address or Address.parse(DEFAULT_ADDRESS)
        resume = ["coopftc", "coordinator", str(folder / SCENARIO), "--out", str(folder), "--resume"]
        resume += ["--bind", str(bound if bound.port else bound.from_here()), *self._security.options]
        resume += ["--trust-code"] * bool(self._run.scenario.code)
        ids = format_ids((agent.id for agent in self._run.scenario.agents), ",")
        join = ["coopftc", "agent", "--id", ids, *self._agent_options(self._run.scenario)]
        advice = f"To go on, run `{command_line(resume)}`, and `{command_line(join)}` beside it."
        return Outcome(outcome.ending, f"{outcome.reason}\n{advice}")

    def serve(self, speed: float | None) -> Outcome:
        node = Node(
            self._run, printable(self.folder.absolute()), secrets.token_hex(4), speed, time.monotonic()
        )
        if self._address is not None:
            log.info("coordinator at %s, recording to %s", self._address, self.folder)
            if self._dashboard is not None:
                # A warning, so that it shows where logging is not set up, as in a notebook.
                log.warning("dashboard at %s", self._dashboard.show(self.folder, self._address))
                if speed is None:
                    log.info("the run is unpaced; to watch it in real time, pass %s", option("speed", 1))
            if node.state is State.PAUSED_AT_START:
                keys = Security(self._security.keys).options
                resume = command_line(
                    ["coopftc", "resume", "--coordinator", str(self._address.from_here()), *keys]
                )
                log.warning("the run was paused, and still is; to go on: %s", resume)
        next_look = 0.0

        def each_turn() -> None:
            nonlocal next_look
            if interrupted.is_set():
                node.finish(Outcome("interrupted", f"interrupted at t = {self._run.now['t']:g} s"))
            if node.outcome is None and (now := time.monotonic()) >= next_look:
                next_look = now + _LOOK_SECONDS
                self._health.renew(now)
                self._look(node)

        with interruption() as interrupted:
            serve(node, self._socket, self._resident, each_turn)
        if self._dashboard is not None:
            self._dashboard.let_finish()
        assert node.outcome is not None
        return node.outcome

    def _commit(self, scenario: Scenario, models: Sequence[UnitModel], recorder: FolderRecorder) -> None:
        self._library = self._cleanup.enter_context(Library(scenario.bundles))
        self._run = CommittedRun(scenario, models, recorder, partial(stand_in, library=self._library))

    def _record(self, path: Path, listener: Callable[[JournalEntry], None]) -> FolderRecorder:
        self.folder = path
        return self._cleanup.enter_context(FolderRecorder(path, listener))

    def _agent_options(self, scenario: Scenario) -> list[str]:
        """How an agent joins this run: one of our own, or one that the user starts, perhaps elsewhere."""
        bound = self._address or Address.parse(DEFAULT_ADDRESS)
        address, peers = bound.from_here(), []
        if self._own_agents and not bound.is_local:
            # Ours must be reachable by one that is restarted on another machine.
            peers = ["--bind", str(Address(bound.host, 0))]
        elif bound.is_wildcard:
            address = Address(socket.gethostname(), bound.port)
        code = ["--code", str(self.folder.absolute())] if scenario.code else []
        return ["--coordinator", str(address), *peers, *self._security.options, *code]

    def _look(self, node: Node) -> None:
        self._commentary.watch(node, partial(self._agent_options, self._run.scenario))
        self._pace.look(node)
        self._progress(SHOWN_AS[node.state], self._run.tick, self._run.end)
        if self._socket is not None:
            try:
                require_files(otherwise="give each agent process more ids, as in --id 1-50")
            except RunError as error:
                node.finish(Outcome("failed", str(error)))
        for failure in self._helpers.failures():
            log.warning("%s", failure)
        for failure in self._agents.failures():
            if node.state in BEFORE_THE_START:
                raise RunError(
                    f"{failure}\nThe run could not start. Try it again, or with {option('engine', 'local')}."
                )
            log.warning("%s", failure)
