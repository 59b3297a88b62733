"""A Compose file for any scenario, to be saved in the working directory."""

import json
import os
import shlex
from pathlib import Path

from common.errors import InputError
from common.naming import format_ids, shares
from coopftc.bundled import CONFIGS, scenario_path
from coopftc.scenarios import Scenario

_HEAD = """\
# Written by: {command}
# docs/guides/containers.md explains it.

x-member: &member
{image}
  init: true  # PID 1 would ignore SIGTERM
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-health: &health
  # A healthy process makes this file again each second. Starting Python for a check would cost the run its pace.
  test: [CMD, rm, /tmp/healthy]
  interval: 15s
  timeout: 10s
  start_period: 10m  # a large design takes a while

x-agent: &agent
  <<: *member
  environment:
    COOPFTC_COORDINATOR: tcp://coordinator:5550
    COOPFTC_BIND: tcp://0.0.0.0:5551
    COOPFTC_HEALTH_FILE: /tmp/healthy
    COOPFTC_KEYS: /keys/agents{agent_code}
  volumes: {agent_volumes}
  healthcheck: *health
  depends_on:
    coordinator: {{condition: service_healthy}}

services:
  coordinator:
    <<: *member
    # Root only to make the keys and become the owner of this folder, so that the results are yours.
    user: root
    cap_add: [CHOWN, DAC_OVERRIDE, KILL, SETGID, SETUID]
    # SELinux would deny it the folders below, and `:z` would relabel them, which can lock you out of a home folder.
    security_opt: ["no-new-privileges:true", "label:disable"]
    entrypoint: [python3, -P, -m, coopftc.containers.entry]
    command: [coordinator, {scenario}, --speed, "1", --auto-resume, --dashboard{trust}]
    working_dir: /project
    environment:
      - COOPFTC_BIND=tcp://0.0.0.0:5550
      - COOPFTC_DASHBOARD_BIND=0.0.0.0:8550
      - COOPFTC_HEALTH_FILE=/tmp/healthy
      - COOPFTC_KEYS=/keys/coordinator
      - COOPFTC_SET  # from your shell, as in COOPFTC_SET=clock.duration=600
    ports: ["127.0.0.1:8550:8550"]
    volumes:
      - .:/project:ro
      - ./runs:/project/runs
      - keys:/keys
{scenario_volume}    healthcheck:
      <<: *health
      interval: 5s  # the agents start after it
"""
_BUILD = """\
  build:
    context: {context}
    args: [BASE_IMAGE{packages}]  # from your shell; the Dockerfile has the default"""
_AGENT = """
  {service}:
    <<: *agent
    command: [agent, --id, "{ids}", --advertise, {service}]
"""
_KEYS = '"keys:/keys:ro"'
_TAIL = """
volumes:
  keys: {}
"""


def compose_file(source: str, loaded: Scenario, containers: int | None, image: str | None) -> str:
    """Without `image`, the containers are built from the source folder that this coopftc runs from."""
    scenario, volume = _scenario_in_container(source)
    words = ["coopftc", "compose", source]
    words += [] if containers is None else ["--containers", str(containers)]
    words += [] if image is None else ["--image", image]
    # An agent sees only the files of the code, each bundle in a folder of its own.
    mounts = [
        _mount(_from_here(bundle.folder / file), f"/code/{number}/{file}")
        for number, bundle in enumerate(loaded.bundles, 1)
        for file in bundle.files
    ]
    places = ":".join(f"/code/{number + 1}" for number in range(len(loaded.bundles)))
    head = _HEAD.format(
        command=json.dumps(shlex.join(words))[1:-1],
        image=_BUILD.format(context=_literal(_source_folder()), packages=_build_arguments(loaded))
        if image is None
        else f"  image: {_literal(image)}",
        scenario=_literal(scenario),
        scenario_volume=volume,
        agent_volumes="".join(f"\n    - {each}" for each in [_KEYS, *mounts]) if mounts else f"[{_KEYS}]",
        agent_code=f"\n    COOPFTC_CODE: {places}" if mounts else "",
        trust=", --trust-code" if mounts else "",
    )
    services = (
        _AGENT.format(service=f"agent{ids[0]}", ids=format_ids(ids))
        for ids in shares(len(loaded.agents), containers)
    )
    return head + "".join(services) + _TAIL


def _build_arguments(loaded: Scenario) -> str:
    needs = {
        "fast": any(agent.observer == "adaptive" or not agent.plant.is_linear for agent in loaded.agents),
        "fmu": any(not name.attribute for name in loaded.code),
    }
    extras = ",".join(name for name, needed in needs.items() if needed)
    return (f', "EXTRAS={extras}"' if extras else ", EXTRAS") + (", PACKAGES" if loaded.bundles else "")


def _scenario_in_container(source: str) -> tuple[str, str]:
    """How the coordinator names the scenario, and the volume that brings it there if the project's does not."""
    if scenario_path(source) != Path(source):
        return source, ""
    path = Path(source).resolve()
    if path.is_relative_to(Path.cwd()):
        return f"/project/{path.relative_to(Path.cwd()).as_posix()}", ""
    return f"/scenario/{path.name}", f"      - {_mount(str(path.parent), '/scenario')}\n"


def _mount(source: str, target: str) -> str:
    return f"{{type: bind, source: {_literal(source)}, target: {_literal(target)}, read_only: true}}"


def _from_here(path: Path) -> str:
    path = path.resolve()
    return f"./{path.relative_to(Path.cwd()).as_posix()}" if path.is_relative_to(Path.cwd()) else str(path)


def _source_folder() -> str:
    if not (CONFIGS.parent / "Dockerfile").is_file():
        raise InputError(
            "this coopftc was installed without its source folder, so there is no Dockerfile to build. "
            "Run `docker build -t coopftc .` in the source folder, then pass --image coopftc."
        )
    return Path(os.path.relpath(CONFIGS.parent)).as_posix()


def _literal(text: str) -> str:
    """A YAML string in which Compose finds no variable."""
    if any("\ud800" <= each <= "\udfff" for each in text):
        raise InputError(f"{text}: a Compose file cannot hold a name that is not valid Unicode. Rename it.")
    return json.dumps(text.replace("$", "$$"), ensure_ascii=not text.isprintable())
