"""The errors a user can cause. Each message names the place, the cause and the remedy."""

from pathlib import Path


class CoopftcError(Exception):
    """Base of every error that is reported without a traceback.

    Attributes
    ----------
    exit_code : int
        What the command would exit with.
    folder : Path or None
        The results so far, if it ended a run or a sweep.

    Examples
    --------
    >>> try:
    ...     coopftc.open_run("nowhere")
    ... except coopftc.CoopftcError as error:
    ...     print(error.exit_code)
    2
    """

    exit_code = 4
    folder: Path | None = None


class InputError(CoopftcError):
    """A scenario, option, event or file is not acceptable.

    Examples
    --------
    >>> try:
    ...     coopftc.load("paper-star", {"clock.dt": -1})
    ... except coopftc.InputError as error:
    ...     print(error.exit_code)
    2
    """

    exit_code = 2


class DesignError(CoopftcError):
    """No verified design exists for the scenario as it stands.

    Examples
    --------
    >>> try:
    ...     coopftc.design(coopftc.load("paper-star", {"design.delta": 0.01}))
    ... except coopftc.DesignError as error:
    ...     print(error.exit_code)
    3
    """

    exit_code = 3


class RunError(CoopftcError):
    """A run could not start, could not go on, or did not replay.

    Examples
    --------
    >>> try:
    ...     coopftc.run(coopftc.load("paper-star", {"divergence_limit": 1}), engine="local", figure=False)
    ... except coopftc.RunError as error:
    ...     print(error.exit_code)
    4
    """

    exit_code = 4


class InterruptError(CoopftcError):
    """Ctrl-C, SIGTERM or a closed terminal ended the work.

    Examples
    --------
    >>> try:  # doctest: +SKIP
    ...     run = coopftc.run("paper-star", speed=1)
    ... except coopftc.InterruptError as error:
    ...     run = coopftc.open_run(error.folder)
    """

    exit_code = 130
