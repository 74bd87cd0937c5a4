"""Work runs in processes of its own, so that it can be cancelled and cannot end the app."""

import json
import multiprocessing
import secrets
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from respmotion.app._work import DONE, FAILED, LIVE, PROGRESS, STOP, Order, work_for
from respmotion.core import InputError

RUNNING, CANCELLED = "running", "cancelled"
MOST_RUNNING, MOST_IDLE = 6, 2
# The answers to edits are large and many, and none is needed once the page has it.
MOST_PASSING = 8
_DIED = "The analysis ended without an answer. The computer may have too little memory for it."


class _Process:
    def __init__(self, root: Path) -> None:
        context = multiprocessing.get_context("spawn")
        self.line, theirs = context.Pipe()
        # No daemon, because a cohort starts workers of its own.
        self._process = context.Process(target=work_for, args=(theirs, root))
        self._process.start()
        theirs.close()

    def is_alive(self) -> bool:
        return self._process.is_alive()

    def kill(self) -> None:
        self._process.kill()
        self._process.join()


@dataclass
class Job:
    """`answer` and `live` are JSON. `about` is what the app adds to the answer."""

    name: str
    process: _Process
    is_kept: bool
    state: str = RUNNING
    progress: tuple[int, int] | None = None
    live: str = "null"
    answer: str = "null"
    message: str = ""
    about: dict[str, Any] = field(default_factory=dict)
    heard_s: float = field(default_factory=time.monotonic)
    ended: threading.Event = field(default_factory=threading.Event)

    def as_json(self) -> str:
        own = {name: getattr(self, name) for name in ("name", "state", "progress", "message")}
        own["silent_ms"] = 1000 * (time.monotonic() - self.heard_s)
        return (
            f'{json.dumps(own | self.about)[:-1]}, "live": {self.live}, "answer": {self.answer}}}'
        )


class Jobs:
    def __init__(self, root: Path) -> None:
        self._root, self._lock, self._is_closed = root, threading.Lock(), False
        self._jobs: dict[str, Job] = {}
        self._idle = [_Process(root)]

    def __getitem__(self, name: str) -> Job:
        if job := self._jobs.get(name):
            return job
        raise InputError("This work is not known any more. Run it again.")

    def start(self, order: Order, when_done: Callable[[], dict[str, Any]]) -> Job:
        with self._lock:
            if self._is_closed or len(self._running()) >= MOST_RUNNING:
                raise InputError("Too many analyses are running. Wait for one, or cancel it.")
            self._idle = [own for own in self._idle if own.is_alive()]
            # The last one used has the last result.
            process = self._idle.pop() if self._idle else _Process(self._root)
            job = Job(secrets.token_hex(6), process, is_kept=order.out is not None)
            passing = [own for own in self._jobs.values() if own.ended.is_set() and not own.is_kept]
            for old in passing[:-MOST_PASSING]:
                del self._jobs[old.name]
            self._jobs[job.name] = job
            with suppress(OSError):  # which `_follow` finds too
                process.line.send(order)
        threading.Thread(target=self._follow, args=(job, when_done), daemon=True).start()
        return job

    def _running(self) -> list[Job]:
        return [own for own in self._jobs.values() if own.state == RUNNING]

    def _follow(self, job: Job, when_done: Callable[[], dict[str, Any]]) -> None:
        try:
            while (message := job.process.line.recv())[0] in (PROGRESS, LIVE):
                setattr(job, *message)
                job.heard_s = time.monotonic()
            about = when_done() if message[0] == DONE else {}
        except (EOFError, OSError):
            message, about = (FAILED, _DIED), {}
        with self._lock:
            if job.state == RUNNING:
                state, content = message
                setattr(job, "answer" if state == DONE else "message", content)
                job.about, job.state = about, state
                self._idle.append(job.process)
                if len(self._idle) > MOST_IDLE:
                    self._idle.pop(0).kill()
            job.ended.set()

    def stop(self, job: Job) -> None:
        """End a live run as its source would, with a report."""
        with self._lock, suppress(OSError):
            if job.state == RUNNING:
                job.process.line.send(STOP)

    def cancel(self, job: Job) -> None:
        with self._lock:
            if job.state == RUNNING:
                job.state = CANCELLED
                job.process.kill()
                if not self._idle and not self._is_closed:
                    self._idle.append(_Process(self._root))

    def close(self) -> None:
        with self._lock:
            self._is_closed = True
        for job in self._running():
            self.cancel(job)
        with self._lock:
            while self._idle:
                self._idle.pop().kill()
