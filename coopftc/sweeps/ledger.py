"""A sweep's folder: which sweep it holds, and each case's outcome as soon as it is known."""

import json
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Self

from filelock import FileLock, Timeout

from common.errors import InputError, RunError
from common.files import remedy_for, replacing
from common.options import option
from coopftc.cases.outcomes import CaseOutcome

MANIFEST = "sweep.json"
CASES = "cases.jsonl"


class Ledger:
    """One writer per folder. A line is only ever added, so no crash can take a finished case away."""

    def __init__(self, path: Path, identity: Mapping[str, str]) -> None:
        self.path, self._identity = path, identity
        self.outcomes: dict[int, CaseOutcome] = {}

    def __enter__(self) -> Self:
        with self._using(), ExitStack() as opened:
            self._check_ours()  # before the lock file is put in a folder that may be someone else's
            self.path.mkdir(parents=True, exist_ok=True)
            opened.enter_context(FileLock(self.path / ".lock", timeout=0))
            if not self._check_ours():
                with replacing(self.path / MANIFEST) as draft, draft.open("w") as file:
                    file.write(json.dumps(self._identity, indent=1) + "\n")
                    file.flush()
                    os.fsync(file.fileno())
            self._read()
            self._opened = opened.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._opened.close()

    def record(self, case: int, outcome: CaseOutcome) -> None:
        self._append(json.dumps({"case": case, **outcome._asdict()}).encode() + b"\n")
        self.outcomes[case] = outcome

    def _append(self, data: bytes) -> None:
        with self._using(), (self.path / CASES).open("ab") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())

    def _read(self) -> None:
        stored = (self.path / CASES).read_bytes() if (self.path / CASES).exists() else b""
        for line in stored.splitlines():
            with suppress(ValueError, KeyError, TypeError):  # a torn line's case runs again
                entry = json.loads(line)
                self.outcomes[entry["case"]] = CaseOutcome(*(entry[key] for key in CaseOutcome._fields))
        if stored and not stored.endswith(b"\n"):
            self._append(b"\n")

    def _check_ours(self) -> bool:
        """Whether the folder holds cases of this sweep. Raises if it holds anything else of worth."""
        if not (self.path / MANIFEST).exists():
            if self.path.exists() and any(not entry.name.startswith(".") for entry in self.path.iterdir()):
                raise InputError(
                    f"{self.path} is not empty, and holds no sweep. Pass another {option('out')}."
                )
            return False
        if not (self.path / CASES).exists():
            return False
        try:
            stored = dict(json.loads((self.path / MANIFEST).read_bytes()))
        except (ValueError, TypeError):
            raise InputError(
                f"{self.path / MANIFEST} is damaged. Restore it, or pass another {option('out')}."
            ) from None
        if other := next((part for part, mark in self._identity.items() if stored.get(part) != mark), None):
            raise InputError(
                f"{self.path} holds a different sweep, with another {_in_words(other)}. "
                f"Repeat that sweep to go on with it, or pass another {option('out')}."
            )
        return True

    @contextmanager
    def _using(self) -> Iterator[None]:
        try:
            yield
        except Timeout:
            raise InputError(
                f"another sweep is writing {self.path}. Stop it, or pass another {option('out')}."
            ) from None
        except OSError as error:
            if self.outcomes:
                raise RunError(
                    f"cannot write to {self.path}: {error.strerror}. {remedy_for(error)}."
                ) from None
            raise InputError(
                f"cannot use {self.path}: {error.strerror}. {remedy_for(error)}, or pass another {option('out')}."
            ) from None


def _in_words(part: str) -> str:
    """sweep.json names the parts of a sweep's identity by their flags."""
    return re.sub(
        r"--(\w+)", lambda flag: option("overrides" if flag[1] == "set" else flag[1], flag=flag[1]), part
    )
