"""Arguments and options that several commands share."""

import re
from collections.abc import Callable, Sequence
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click
from click.shell_completion import CompletionItem

from common.errors import InputError
from common.wire.address import DEFAULT_ADDRESS
from coopftc.bundled import bundled_names

if TYPE_CHECKING:
    from coopftc.scenarios import Scenario

PATH = click.Path(path_type=Path, readable=False)
# The settings of an option that bounds a wait.
SECONDS: dict[str, Any] = {
    "type": click.FloatRange(0, 1e9, min_open=True),
    "metavar": "S",
    "show_default": True,
}
# A quoted string, a bracket, or the space before KEY=.
_LANDMARK = re.compile(r"""(?<![^\s=\[{,])(?:"(?:\\.|[^"\\])*"|'[^']*')|[\[\]{}]|\s+(?=[^\s=]+\s*=)""")
_Command = TypeVar("_Command", bound=Callable[..., Any])


class _Assignments(click.types.StringParamType):
    def split_envvar_value(self, rv: str) -> list[str]:
        """Click would split at every space, and a value may have some: `clock.dt=1 ms setpoint=[1, 2]`."""
        cuts, depth = [0], 0
        for mark in _LANDMARK.finditer(rv):
            depth += (mark[0] in ("[", "{")) - (mark[0] in ("]", "}"))
            if mark[0].isspace() and depth <= 0:
                cuts.append(mark.end())
        parts = (rv[start:end].strip() for start, end in pairwise([*cuts, len(rv)]))
        # One that is quoted whole, as it would be for a shell, loses its quotes.
        return [part[1:-1] if part[0] == part[-1] in "'\"" else part for part in parts if part]


def _complete_scenario(
    context: click.Context, parameter: click.Parameter, typed: str
) -> list[CompletionItem]:
    names = [CompletionItem(name) for name in bundled_names() if name.startswith(typed)]
    return names or [CompletionItem(typed, type="file")]


def flag_or_variable(flag: str, *name: str, **settings: Any) -> Callable[[_Command], _Command]:
    """An option that the environment can give too: --dashboard-bind as COOPFTC_DASHBOARD_BIND."""
    variable = f"COOPFTC_{flag.removeprefix('--').replace('-', '_').upper()}"
    return click.option(flag, *name, envvar=variable, show_envvar=True, **settings)


scenario = click.argument("scenario", shell_complete=_complete_scenario)
overrides = flag_or_variable(
    "--set",
    "overrides",
    type=_Assignments(),
    multiple=True,
    metavar="KEY=VALUE",
    help="Replace a scenario value, as in clock.duration=5. May be repeated.",
)
out = click.option("--out", type=PATH, metavar="DIR", help="The run folder. [default: runs/NAME-DATE-TIME]")
speed = click.option(
    "--speed", type=float, metavar="X", help="Pace the clock; 1 is real time. [default: inf, unpaced]"
)
figure = click.option("--figure/--no-figure", default=True, help="Draw figure.png at the end.")
trust_code = click.option(
    "--trust-code", is_flag=True, help="Run the plants and laws that the run folder holds."
)
as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
keys = flag_or_variable("--keys", type=PATH, metavar="DIR", help="From `coopftc keygen`.")
insecure = flag_or_variable("--insecure", is_flag=True, help="Allow a bind beyond loopback without keys.")
coordinator = flag_or_variable(
    "--coordinator",
    metavar="ADDR",
    help=f"Where the coordinator listens. [default: the run started from this folder, or {DEFAULT_ADDRESS}]",
)


def assignments(option: str, texts: Sequence[str]) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for text in texts:
        key, equals, value = (part.strip() for part in text.partition("="))
        if not (key and equals):
            raise InputError(f"{option} {text}: not an assignment. Write it as KEY=VALUE.")
        if key in pairs:
            raise InputError(f"{option} {key} is given twice. Keep one.")
        pairs[key] = value
    return pairs


def parse_overrides(texts: Sequence[str]) -> dict[str, Any]:
    from coordinator.scenario.parsing import parse_value

    return {key: parse_value(value) for key, value in assignments("--set", texts).items()}


def load_with(source: str, texts: Sequence[str], *, run_code: bool = True) -> "Scenario":
    from coopftc.scenarios import load

    return load(source, parse_overrides(texts), run_code=run_code)
