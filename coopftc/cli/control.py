"""Commands that steer a live network."""

import functools
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

import coopftc
from common.errors import InputError, RunError
from common.naming import format_ids, name_agents, parse_ids
from common.wire.status import Answer, Status
from common.wording import printable
from coopftc.cli import options

_KINDS = (
    "sensor",
    "disturbance",
    "setpoint",
    "actuator",
    "parameter",
    "link",
    "crash",
    "follow",
    "lie",
    "clear",
)
_MOST_LINES = 20
_ON_MOTORS = {1: " (a motor's speed sensor)", 2: " (a motor's current sensor)"}


def _connected(command: Callable[..., None]) -> Callable[..., None]:
    """Adds the connection options, and passes the command its network."""

    @options.coordinator
    @options.keys
    @options.flag_or_variable(
        "--timeout", default=5.0, help="Seconds to wait for an answer.", **options.SECONDS
    )
    @functools.wraps(command)
    def connect(coordinator: str | None, keys: Path | None, timeout: float, **rest: Any) -> None:
        with coopftc.connect(coordinator, keys=keys, timeout=timeout) as network:
            command(network, **rest)

    return connect


def _moment(answer: Answer) -> str:
    return f"tick {answer['tick']} (t = {answer['t']:.10g} s)"


def _confirm(what: str, answer: Answer) -> None:
    click.echo(printable(f"{what} at {_moment(answer)} in {answer['name']}, {answer['folder']}"))


@click.command()
@click.argument("kind", type=click.Choice(_KINDS, case_sensitive=False), metavar="KIND")
@click.option("--agent", metavar="N", help="An id, a range like 1-4, or all.")
@click.option("--at", metavar="T", help="When it starts, in simulated seconds. [default: at once]")
@click.option("--for", "for_", metavar="S", help="How long it lasts. [default: to the end]")
@click.option("--value", metavar="V", help="A constant signal, in SI or with its unit, as in '50 mA'.")
@click.option("--signal", metavar="YAML", help="Any signal, as in '{kind: sine, amplitude: 1, omega: 2}'.")
@click.option(
    "--mode",
    type=click.Choice(["stuck", "scale", "dropout"], case_sensitive=False),
    help="sensor, lie: what happens to the value.",
)
@click.option("--factor", metavar="X", help="sensor, lie: the gain of --mode scale.")
@click.option(
    "--channel",
    metavar="N",
    help="sensor, actuator: one channel, from 1. A motor's sensors are 1, the speed, and 2, the current. "
    "[default: all, but a motor's speed sensor]",
)
@click.option("--effectiveness", metavar="X", help="actuator: the share of the input that is left, 0 to 1.")
@click.option("--scale", multiple=True, metavar="NAME=X", help="parameter: multiply one, as in R=1.1.")
@click.option(
    "--set",
    "set_",
    multiple=True,
    metavar="NAME=V",
    help="parameter: replace one, as in R=1.2 or friction=1mNm.",
)
@click.option(
    "--over", metavar="S", help="parameter: the seconds that the change takes. [default: it is sudden]"
)
@click.option("--from", "from_", metavar="N", help="link: the sender; 0 is the coordinator.")
@click.option("--to", metavar="N", help="link, lie: the receiver.")
@click.option("--loss", metavar="P", help="link: the chance that a value is lost.")
@click.option("--delay", metavar="S", help="link: seconds that each value takes.")
@click.option("--jitter", metavar="S", help="link: up to this many seconds more, at random.")
@click.option("--cut/--no-cut", default=None, help="link: nothing gets through.")
@click.option("--ratio", metavar="X", help="follow: the factor on the setpoint.")
@click.option("--offset", metavar="V", help="follow: what is added to that.")
@click.option("--only", metavar="KIND", help="clear: end only events of this kind.")
@options.as_json
@_connected
def inject(network: "coopftc.Network", kind: str, value: str | None, as_json: bool, **keys: Any) -> None:
    """Inject an event into a live run, and print the tick at which it acts.

    KIND is sensor, disturbance, setpoint, actuator, parameter, link, crash, follow, lie or clear.

    \b
    Examples:
      coopftc inject sensor --agent 2 --value 1.5 --for 5
      coopftc inject sensor --agent 2 --channel 2 --value 50mA
      coopftc inject link --from 1 --to 2 --loss 0.3 --delay 0.05
      coopftc inject parameter --agent 1 --scale R=1.2 --over 30
      coopftc inject setpoint --signal '{kind: table, file: log.csv, column: Speed}'
      coopftc inject follow --agent 3 --offset -25
      coopftc inject lie --agent 2 --to 1 --value 50
      coopftc inject clear --agent 2
    """
    if keys["signal"] is not None:
        if value is not None:
            raise InputError("--value and --signal both give the signal. Keep one.")
        from coordinator.scenario.parsing import parse_value

        value = parse_value(keys["signal"])
    keys |= {"signal": value}
    keys |= {key: options.assignments(f"--{key.rstrip('_')}", keys[key]) or None for key in ("scale", "set_")}
    answer = network.inject(kind, **{key: each for key, each in keys.items() if each is not None})
    if as_json:
        click.echo(json.dumps(answer))
    else:
        _confirm(f"{kind} event acts", answer)


@click.command()
@options.as_json
@click.option(
    "--expect", metavar="IDS", help="Exit with 4 unless these agents have a process, as a health check."
)
@_connected
def status(network: "coopftc.Network", as_json: bool, expect: str | None) -> None:
    """Show a live run's clock, agents, links and faults.

    \b
    Example:
      coopftc status --json
    """
    now = network.status()
    click.echo(json.dumps(now) if as_json else printable("\n".join(_status_lines(now))))
    present = {agent["id"] for agent in now["agents"] if agent["pid"] is not None}
    if expect is not None and (missing := set(parse_ids(expect)) - present):
        from coopftc.client.network import hint  # ZeroMQ is slow to load

        start = hint(network, "agent", "--id", format_ids(missing, ","))
        raise RunError(f"{name_agents(missing)}: no process has joined. Start one with: {start}")


def _rejected_sensors(now: Status) -> dict[str, list[int]]:
    """The status numbers the sensors, and does not say which agents are motors."""
    groups: dict[str, list[int]] = {}
    for channel, agent in sorted(
        (at, each["id"]) for each in now["agents"] for at in each["rejected_sensors"]
    ):
        groups.setdefault(f"rejected sensor {channel}{_ON_MOTORS.get(channel, '')}", []).append(agent)
    return groups


def _status_lines(now: Status) -> list[str]:
    end = "" if now["duration"] is None else f" of {now['duration']:g} s"
    pace = "unpaced" if now["speed"] is None else f"speed {now['speed']:g}, overruns: {now['overruns']}"
    lines = [f"{now['name']}: {now['state']} at {_moment(now)}{end}, {pace}"]
    groups = {
        "waiting for": now["waiting_for"],
        "up": [agent["id"] for agent in now["agents"] if agent["up"]],
        "down": [
            agent["id"]
            for agent in now["agents"]
            if not agent["up"] and agent["id"] not in now["waiting_for"]
        ],
        "sensor fault alarm": [agent["id"] for agent in now["agents"] if agent["alarm"]],
        **_rejected_sensors(now),
        "no path from node 0": [agent["id"] for agent in now["agents"] if agent["isolated"]],
    }
    lines += [f"{title}: {name_agents(ids)}" for title, ids in groups.items() if ids]
    in_force = [event for event in now["events"] if event["kind"] != "link"]  # links have their own lines
    for when, events in (("since", in_force[-_MOST_LINES:]), ("due at", now["upcoming"][:_MOST_LINES])):
        for event in events:
            where = f" on {name_agents(event['agents'])}" if event["agents"] else ""
            lines.append(f"{event['kind']} event{where} {when} tick {event['tick']}")
    for link in now["links"][:_MOST_LINES]:
        faults = [f"{key} {link.get(key):g}" for key in ("loss", "delay", "jitter") if link.get(key)]
        faults += [key for key in ("cut", "dropped", "lie", "trimmed") if link.get(key)]
        lines.append(f"link {link['from']} -> {link['to']}: {', '.join(faults) or 'sound'}")
    if max(len(in_force), len(now["upcoming"]), len(now["links"])) > _MOST_LINES:
        lines.append("--json lists more events and links")
    if now["dropped_messages"]:
        lines.append(f"malformed messages dropped: {now['dropped_messages']}")
    return [*lines, f"recording to {now['folder']}"]


@click.command()
@_connected
def pause(network: "coopftc.Network") -> None:
    """Stop the clock until `resume`.

    \b
    Example:
      coopftc pause
    """
    _confirm("paused", network.pause())


@click.command()
@click.option("--speed", type=float, metavar="X", help="Go on at this pace; 1 is real time, inf unpaced.")
@_connected
def resume(network: "coopftc.Network", speed: float | None) -> None:
    """Let the clock go on, at a new pace if you wish.

    \b
    Example:
      coopftc resume --speed 2
    """
    if speed is not None:
        network.set_speed(speed)
    _confirm("resumed", network.resume())


@click.command()
@_connected
def stop(network: "coopftc.Network") -> None:
    """End the run now, keeping its results.

    \b
    Example:
      coopftc stop --coordinator tcp://127.0.0.1:5551
    """
    _confirm("stopped", network.stop())


COMMANDS = (inject, status, pause, resume, stop)
