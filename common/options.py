"""How a message names an option: as a flag to a user of the commands, and as an argument to a user of the API."""

from common.wording import command_line

_in_a_command = False


def name_as_flags() -> None:
    """For the rest of this process."""
    global _in_a_command
    _in_a_command = True


def option(name: str, value: object = None, *, flag: str | None = None) -> str:
    """`option("engine", "local")` is `--engine local` or `engine='local'`. `flag` is for one with another name."""
    if _in_a_command:
        return f"--{flag or name.replace('_', '-')}" + (
            "" if value is None or value is True else f" {command_line([str(value)])}"
        )
    return f"`{name}`" if value is None else f"`{name}={value!r}`"


def command(name: str) -> str:
    return f"`coopftc {name}`" if _in_a_command else f"`coopftc.{name}`"
