"""Calls a user's code, and interrupts a call that does not return."""

import ctypes
import logging
import signal
import sys
import threading
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

from common.user_code.blame import CodeError, described, innermost, raised_at

log = logging.getLogger("coopftc")

LOADING_SECONDS = 120.0
_LOOK_SECONDS = 0.1
_LOOKS_TO_GIVE_UP = 10
_WAKE = getattr(signal, "SIGURG", None)  # harmless, but it ends a sleep
_Result = TypeVar("_Result")


class _Overdue(BaseException):
    """It is no Exception, so that the user's own `except Exception` lets it pass."""


@dataclass(slots=True)
class _Call:
    name: object
    seconds: float
    cancel: Callable[[], None] | None
    thread: int
    looks: int = 0  # counted in place of the time, which also passes while the whole process is suspended

    @property
    def is_overdue(self) -> bool:
        return self.looks * _LOOK_SECONDS > self.seconds


class Watch:
    def __init__(self) -> None:
        self._call: _Call | None = None
        self._lock, self._closed = threading.Lock(), threading.Event()
        self._can_wake = False
        if _WAKE and threading.current_thread() is threading.main_thread():
            self._can_wake = True
            if not callable(signal.getsignal(_WAKE)):
                signal.signal(_WAKE, lambda *_: None)
        threading.Thread(target=self._watch, daemon=True).start()

    def close(self) -> None:
        self._closed.set()

    def call(
        self,
        name: object,
        seconds: float,
        function: Callable[..., _Result],
        *arguments: Any,
        cancel: Callable[[], None] | None = None,
    ) -> _Result:
        """Whatever goes wrong becomes a CodeError. `cancel` ends a wait that no exception can."""
        call = self._call = _Call(name, seconds, cancel, threading.get_ident())
        try:
            try:
                return function(*arguments)
            finally:
                self._end_call()
        except KeyboardInterrupt:
            raise
        except CodeError:
            if cancel and call.is_overdue:
                raise CodeError(f"{name}: {_too_long(seconds)}") from None
            raise
        except _Overdue as error:
            self._end_call()  # it may have struck there
            raise CodeError(f"{raised_at(error) or name}: {_too_long(seconds)}") from None
        except BaseException as error:  # sys.exit() too
            raise CodeError(f"{raised_at(error) or name}: {described(error)}") from error

    def _end_call(self) -> None:
        with self._lock:
            self._call = None

    def _watch(self) -> None:
        while not self._closed.wait(_LOOK_SECONDS):
            with self._lock:
                if (call := self._call) is not None:
                    call.looks += 1
                    if call.is_overdue:
                        self._interrupt(call)

    def _interrupt(self, call: _Call) -> None:
        if call.cancel:
            call.cancel()
            return
        ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(call.thread), ctypes.py_object(_Overdue))
        if _WAKE and self._can_wake and call.thread == threading.main_thread().ident:
            signal.pthread_kill(call.thread, _WAKE)
        if call.looks == round(call.seconds / _LOOK_SECONDS) + _LOOKS_TO_GIVE_UP:
            log.error(
                "%s does not return and cannot be interrupted. It is inside a compiled library, or a bare `except:` "
                "catches the interruption. Kill this process; the results so far are kept.",
                innermost(traceback.walk_stack(sys._current_frames()[call.thread])) or call.name,
            )


def _too_long(seconds: float) -> str:
    remedy = "" if seconds == LOADING_SECONDS else ". If it is only slow, raise network.deadline"
    return f"it had not returned after {seconds:g} s, as in an endless loop{remedy}"
