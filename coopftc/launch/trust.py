"""A run folder's code runs only for a user who says to trust it."""

from common.errors import InputError
from common.options import option
from common.user_code.bundle import CODE_FOLDER, Bundle
from coordinator.store.folder import RunFolder


def stored_code(folder: RunFolder, trusted: bool) -> tuple[Bundle, ...]:
    if folder.scenario.code and not trusted:
        names = ", ".join(map(str, folder.scenario.code[:5]))
        raise InputError(
            f"{folder.path} holds code ({names}), and this would run it. Look at it in {folder.path / CODE_FOLDER}, "
            f"and if you trust it, pass {option('trust_code', True)}."
        )
    return folder.trusted_code()
