"""A command whose client has given up is never obeyed afterwards."""

import signal

import pytest
import zmq

import coopftc
from common.wire.control import CONTROL, Call, Offer, Request
from tests.support.scenarios import entries, paper


def test_commands_that_queued_at_a_frozen_coordinator_are_not_obeyed(commands):
    launcher = commands.launch("run", paper(size=1, duration=None), "--engine", "local", "--speed", 1)
    commands.after(0.1)
    with zmq.Context() as context, context.socket(zmq.DEALER) as dealer:
        dealer.rcvtimeo, dealer.linger = 60_000, 0
        dealer.connect(commands.address)
        call = Call(Request("late", "stop", {}), 0.2, 0.0)
        dealer.send(CONTROL.encode(call.poll(0.0)))
        call.hear(CONTROL.decode(dealer.recv()), 0.0)

        launcher.process.send_signal(signal.SIGSTOP)
        with coopftc.connect(commands.address, timeout=0.3) as impatient:
            for command in (impatient.stop, lambda: impatient.inject("setpoint", signal=3)):
                with pytest.raises(coopftc.RunError, match="no answer"):
                    command()
        # Its lease was valid when the coordinator froze. More copies wait than one burst reads.
        for _ in range(300):
            dealer.send(CONTROL.encode(call.poll(call.ask_at)))
        launcher.process.send_signal(signal.SIGCONT)
        assert {type(CONTROL.decode(dealer.recv())) for _ in range(300)} == {Offer}
    assert commands.after(0.2)["state"] == "running"
    assert not entries(commands.stored(), "event")
