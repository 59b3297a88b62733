"""The files of one piece of a user's code, and the hash by which every process knows them."""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path, PurePosixPath

CODE_FOLDER = "code"
"""Where a run folder keeps its copies."""
PICKLED = "object.pickle"
"""The file of an object that was passed in the API."""
MOST_BYTES = 2**30


@dataclass(frozen=True)
class CodeName:
    files: tuple[str, ...]  # the one that was named, and then those that it needs
    attribute: str  # empty for an FMU
    sha256: str

    def __str__(self) -> str:
        if self.files[0] == PICKLED:
            return f"the object `{self.attribute}`"
        return f"{self.files[0]}:{self.attribute}" if self.attribute else self.files[0]

    @property
    def stored_folder(self) -> str:
        return stored_folder(self.sha256)


def stored_folder(sha256: str) -> str:
    return f"{CODE_FOLDER}/{sha256[:8]}"


@dataclass(frozen=True, eq=False)
class Bundle:
    files: Mapping[str, bytes]  # in the order of a `CodeName`
    folder: Path  # that they were read from

    @classmethod
    def read(cls, folder: Path, names: Iterable[str]) -> "Bundle":
        """Raises OSError."""
        return cls({name: read_file(folder, name) for name in names}, folder.absolute())

    @cached_property
    def sha256(self) -> str:
        """A single file's is what `sha256sum` prints."""
        hashes = {name: hashlib.sha256(content).hexdigest() for name, content in self.files.items()}
        listing = "".join(f"{digest}  {name}\n" for name, digest in hashes.items())
        return (
            next(iter(hashes.values())) if len(hashes) == 1 else hashlib.sha256(listing.encode()).hexdigest()
        )

    def name(self, attribute: str) -> CodeName:
        return CodeName(tuple(self.files), attribute, self.sha256)

    def write(self, run_folder: Path) -> None:
        for name, content in self.files.items():
            path = run_folder / stored_folder(self.sha256) / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)


def read_file(folder: Path, name: str) -> bytes:
    path, parts = folder / name, PurePosixPath(name.replace("\\", "/")).parts
    if not parts or ".." in parts or Path(name).anchor or "\0" in name:
        raise OSError(0, "it must lie in the code's own folder, or below it", name)
    if path.exists() and not (path.is_file() and path.stat().st_size <= MOST_BYTES):
        raise OSError(0, f"it is not a regular file of at most {MOST_BYTES >> 30} GiB", name)
    return path.read_bytes()
