"""What can happen to a run folder."""

import os

from coordinator.store.folder import CHECKPOINT, TRACE, RunFolder
from coordinator.store.recorder import FolderRecorder


class Killed(BaseException):
    """Nothing in the product catches it, so nothing is tidied up."""


class FailingRecorder(FolderRecorder):
    """Raises `failure` part of the way through its next write to the file `target`."""

    def __init__(self, path, random):
        super().__init__(path, lambda _: None)
        self.random, self.target, self.failure = random, None, None
        self.earlier_checkpoint = b""

    def _start(self, *arguments):
        super()._start(*arguments)
        self._trace._file = _FailingFile(self._trace._file, self, "trace")
        self._journal._file = _FailingFile(self._journal._file, self, "journal")

    def _checkpoint(self, *arguments):
        if self.target == "checkpoint":
            raise self.failure
        if self.random.random() < 0.3:
            self.earlier_checkpoint = (self.path / CHECKPOINT).read_bytes()
        super()._checkpoint(*arguments)

    def _checkpoint_for_good(self, checkpoint):
        super()._checkpoint_for_good(checkpoint)
        self.earlier_checkpoint = b""  # a power cut cannot undo what was synced

    def lose_power(self):
        """The trace loses its end, or the checkpoint is blank or an older one, or both."""
        trace, random = self.path / TRACE, self.random
        cut = random.random() < 0.7
        if cut:
            lost = random.choice([1, 30, 4096, random.randrange(20_000)])
            os.truncate(trace, max(RunFolder(self.path).trace().offset, trace.stat().st_size - lost))
        if not cut or random.random() < 0.4:
            (self.path / CHECKPOINT).write_bytes(random.choice([b"", bytes(100), self.earlier_checkpoint]))


class _FailingFile:
    def __init__(self, file, recorder, name):
        self._file, self._recorder, self._name = file, recorder, name
        self.fileno, self.truncate = file.fileno, file.truncate

    def write(self, data):
        if self._recorder.target != self._name:
            return self._file.write(data)
        self._file.write(data[: self._recorder.random.randint(0, len(data))])
        raise self._recorder.failure
