"""The code that one process may run, and what it has loaded of it."""

from collections.abc import Iterable, Sequence
from contextlib import ExitStack, closing
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Self

from common.errors import InputError
from common.user_code.bundle import PICKLED, Bundle, CodeName, stored_folder
from common.user_code.fmu_process import FmuProcess
from common.user_code.loading import Modules
from common.user_code.watch import LOADING_SECONDS, Watch


class Library:
    """It has the `bundles`, and whatever the `places` hold: files, folders of files, or run folders."""

    def __init__(self, bundles: Iterable[Bundle] = (), places: Sequence[Path] = ()) -> None:
        self._bundles = {(tuple(each.files), each.sha256): each for each in bundles}
        self._places = places
        self._modules: dict[tuple[Bundle, int], Modules] = {}
        self._open = ExitStack()
        self.kept: dict[int, Any] = {}
        """By agent, what must outlast a window and cannot be put into a grant."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._open.close()

    @cached_property
    def watch(self) -> Watch:
        return self._open.enter_context(closing(Watch()))

    @cached_property
    def fmus(self) -> FmuProcess:
        return self._open.enter_context(closing(FmuProcess(self.watch)))

    def keep(self, agent: int, kept: Any) -> None:
        self.kept[agent] = self._open.enter_context(closing(kept))

    def add(self, bundle: Bundle) -> None:
        self._bundles.setdefault((tuple(bundle.files), bundle.sha256), bundle)

    def bundle(self, name: CodeName) -> Bundle:
        """Raises InputError."""
        if (key := (name.files, name.sha256)) not in self._bundles:
            self._bundles[key] = self._find(name)
        return self._bundles[key]

    def load(self, name: CodeName, agent: int = 0) -> Any:
        """Raises CodeError too. Each agent has its own modules, whichever others share its process."""
        if (key := (self.bundle(name), agent)) not in self._modules:
            self._modules[key] = self._open.enter_context(closing(Modules(self._copy(key[0]))))
        found = self.watch.call(name, LOADING_SECONDS, self._modules[key].get, name.attribute)
        return self.watch.call(name, LOADING_SECONDS, _instance, found) if isinstance(found, type) else found

    def _copy(self, bundle: Bundle) -> Bundle:
        """Away from the user's folder, so that a file that was not named is missing now and not only in a replay."""
        if not (folder := self._copies / stored_folder(bundle.sha256)).exists():
            bundle.write(self._copies)
        return Bundle(bundle.files, folder)

    @cached_property
    def _copies(self) -> Path:
        return Path(
            self._open.enter_context(TemporaryDirectory(prefix="coopftc-code-", ignore_cleanup_errors=True))
        )

    def _find(self, name: CodeName) -> Bundle:
        file, trouble = name.files[0], None
        for place in self._places:
            folders = (
                [place, place / name.stored_folder]
                if place.is_dir()
                else [place.parent] * (place.name == file)
            )
            for folder in folders:
                try:
                    if (bundle := Bundle.read(folder, name.files)).sha256 == name.sha256:
                        return bundle
                    which = f"{folder / file}{', or a file that it needs,' * (len(name.files) > 1)}"
                    trouble = (
                        f"{which} is not the run's: its hash is {bundle.sha256[:12]}, not {name.sha256[:12]}"
                    )
                except OSError as error:
                    if not isinstance(error, FileNotFoundError) or (folder / file).exists():
                        trouble = f"cannot read {error.filename}: {error.strerror}"
        copy = f"the run folder has a copy in {name.stored_folder}"
        if trouble:
            raise InputError(f"{trouble}. Use the same {', '.join(name.files)}; {copy}.")
        wanted = "RUN_FOLDER" if file == PICKLED else file
        raise InputError(f"it runs {name}, and no code travels to an agent. Pass --code {wanted}; {copy}.")


def _instance(kind: type) -> Any:
    try:
        return kind()
    except TypeError as error:
        error.add_note("A class is given no arguments, so name an instance of it")
        raise
