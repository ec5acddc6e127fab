"""What the TCP server and the topic follower share: the counts, the timeout and the log."""

from __future__ import annotations

import threading
import time
from abc import ABC, abstractmethod
from math import inf
from pathlib import Path
from typing import Any

from quat_control.errors import InputError
from quat_control.viewer.stream.log_file import LogFile, check_folder
from quat_control.viewer.stream.protocol import Message
from quat_control.viewer.stream.status import Ending, LiveStatus

_RECEIVING_S = 1.0


class LiveSource(ABC):
    """One thread does all the work, and publishes snapshots, so that `status` never waits."""

    def __init__(self, timeout_s: float = 10.0, log_dir: str | Path | None = None) -> None:
        self.timeout_s = timeout_s
        self._log_dir = None if log_dir is None else Path(log_dir).expanduser()
        self._thread: threading.Thread | None = None
        self._closing = threading.Event()
        self._draft = self._published = LiveStatus()
        self._streaming = False
        self._heard_s = -inf
        self._fresh: list[Message] = []
        self._log: LogFile | None = None
        self._log_error = ""

    @property
    def timeout_s(self) -> float:
        """Silence for this long resets the count and closes the log. Set it at any time."""
        return self._timeout_s

    @timeout_s.setter
    def timeout_s(self, seconds: float) -> None:
        if not 1.0 <= seconds < inf:
            raise InputError(f"the timeout is {seconds:g} s; expected at least 1, and finite")
        self._timeout_s = float(seconds)

    def start(self) -> None:
        """Begin to receive in the background, or raise InputError."""
        if self._thread:
            return
        if self._log_dir:
            check_folder(self._log_dir)
        self._open()
        self._closing.clear()
        self._draft = self._published = LiveStatus()
        self._log_error = ""
        self._thread = threading.Thread(target=self._run, name=type(self).__name__, daemon=True)
        self._thread.start()

    def close(self) -> None:
        """Take in what has already arrived, and close the log."""
        self._closing.set()
        if thread := self._thread:
            thread.join()
            self._thread = None

    def status(self) -> LiveStatus:
        return self._published

    @abstractmethod
    def _open(self) -> None: ...

    @abstractmethod
    def _poll(self) -> None:
        """Take in what has arrived, waiting a tenth of a second at most."""

    @abstractmethod
    def _shut(self) -> None: ...

    def _run(self) -> None:
        try:
            try:
                while not self._closing.is_set():
                    self._poll()
                    self._tick()
            finally:
                self._shut()
        except Exception as error:  # Or the page would go on showing a source that has died.
            self._finish("failed")
            self._set(error=f"stopped receiving: {error}")
        self._finish("stopped")
        self._set(connected=False)
        self._tick()

    def _set(self, **fields: Any) -> None:
        self._draft = self._draft._replace(**fields)

    def _begin(self) -> None:
        if not self._streaming:
            self._streaming, self._log_error = True, ""
            self._set(count=0, malformed=0, ending="", log_path=None, error="", last_malformed="")
            self._set(normalised=0, estimated=False, unfilled=False)

    def _accept(self, message: Message) -> None:
        self._begin()
        self._fresh.append(message)

    def _reject(self, cause: str) -> None:
        self._begin()
        self._set(malformed=self._draft.malformed + 1, last_malformed=cause)

    def _finish(self, ending: Ending) -> None:
        if not self._streaming:
            return
        self._store()
        self._streaming = False
        self._set(ending=ending)
        if log := self._log:
            self._log = None
            try:
                log.close()
            except OSError as error:
                self._log_error = f"the log may be incomplete: {log.path}: {error.strerror}"

    def _store(self) -> None:
        """Log the fresh messages in one write, and only then count them."""
        fresh, self._fresh = self._fresh, []
        if not fresh:
            return
        if self._log_dir and not self._log_error:
            try:
                if self._log is None:
                    self._log = LogFile(self._log_dir)
                    self._set(log_path=self._log.path)
                self._log.write("".join(message.line("\t") for message in fresh))
            except OSError as error:
                place = self._log.path if self._log else self._log_dir
                self._log, self._log_error = None, f"logging stopped: {place}: {error.strerror}"
        self._heard_s, last = time.monotonic(), fresh[-1]
        count = self._draft.count + len(fresh)
        self._set(count=count, time_s=last.time_s, orientation_wxyz=last.orientation_wxyz)
        self._set(normalised=self._draft.normalised + sum(not m.came_normalised for m in fresh))

    def _tick(self) -> None:
        self._store()
        silent_s = time.monotonic() - self._heard_s
        if self._draft.count and silent_s >= self._timeout_s:
            self._finish("timed out")
            self._set(count=0)
        draft = self._draft
        self._published = draft._replace(
            receiving=self._streaming and draft.count > 0 and silent_s < _RECEIVING_S,
            error="; ".join(filter(None, (draft.error, self._log_error))),
        )
