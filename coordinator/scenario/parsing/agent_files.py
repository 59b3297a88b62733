"""Agents whose keys are in a file of their own, as `coopftc fit` writes one."""

from pathlib import Path
from typing import Any

from common.errors import InputError
from common.wording import quoted
from coordinator.scenario.parsing.files.plain import PlainCopier
from coordinator.scenario.parsing.files.source import SourceFile
from coordinator.scenario.parsing.problems import KeyPath, Place
from coordinator.scenario.parsing.sections.agent_keys import GROUPS
from coordinator.scenario.parsing.values.spec import matching_key

# Whoever names a file of values does not expect it to run code, or to be more than one agent.
_NOT_IN_A_FILE = ("plant", "law", "file", "count", "agents")


class AgentFiles:
    """Puts each file's keys in the place of its name. What is written beside the name wins."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._files: dict[str, SourceFile] = {}
        self._origins: dict[KeyPath, tuple[SourceFile, int]] = {}  # with the length of the entry's own path

    def locate(self, path: KeyPath) -> tuple[str, int | None] | None:
        """Where a key was written, if that was in one of the files."""
        for length in range(len(path), 0, -1):
            if origin := self._origins.get(path[:length]):
                file, entry = origin
                return str(file.path), file.line_of(path[entry:])
        return None

    def expand(self, document: dict[str, Any], copier: PlainCopier, root: Place) -> None:
        if isinstance(agents := document.get(key := matching_key("agents", document) or ""), list):
            for index, entry in enumerate(agents):
                agents[index] = self._expanded(entry, copier, root / key / index)
        if key := matching_key("defaults", document) or "":
            document[key] = self._expanded(document[key], copier, root / key)

    def _expanded(self, entry: Any, copier: PlainCopier, place: Place) -> Any:
        if not (isinstance(entry, dict) and (key := matching_key("file", entry))):
            return entry
        if not isinstance(name := entry.pop(key), str):
            if name is not None:
                (place / key).report(f"expected a file's name, not {quoted(name)}")
            return entry
        file = self._read(name.replace("\\", "/"), place / key)
        self._merge(copier.copy(file.root, place.path), entry, file, place.path, len(place.path))
        return entry

    def _read(self, name: str, place: Place) -> SourceFile:
        if name not in self._files:
            try:
                self._files[name] = _checked(self._folder / name)
            except InputError as error:
                place.report(str(error))
                place.problems.raise_if_any()  # all else about this agent would mislead
        return self._files[name]

    def _merge(
        self, given: dict[str, Any], own: dict[str, Any], file: SourceFile, path: KeyPath, entry: int
    ) -> None:
        for key, value in given.items():
            if (same := matching_key(key, own)) is None:
                own[key], self._origins[(*path, key)] = value, (file, entry)
            elif key.lower() in GROUPS and isinstance(value, dict) and isinstance(own[same], dict):
                self._merge(value, own[same], file, (*path, same), entry)


def _checked(path: Path) -> SourceFile:
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: is not a regular file; name a YAML file")
    file = SourceFile(path)
    for flawed, flaw in file.flaws:
        raise InputError(f"{path}, line {file.line_of(flawed)}: {flaw}")
    if not isinstance(file.root, dict):
        raise InputError(f"{path}: expected one agent's keys, such as motor; `coopftc fit --out` writes them")
    for key in filter(None, (matching_key(each, file.root) for each in _NOT_IN_A_FILE)):
        raise InputError(
            f"{path}: an agent's file holds one agent's values, so '{key}' belongs in the scenario"
        )
    return file
