"""What a worker process does for the page: it calls a task, and hands back the report's pieces."""

import functools
import logging
import multiprocessing
import os
import re
import signal
import tempfile
import threading
import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from respmotion import tasks
from respmotion.app._forms import task_called
from respmotion.app._store import LOOSE, remove_folder
from respmotion.core import InputError
from respmotion.tasks.declaring import parameters_of

# What a worker sends, each with its content; and what it is sent during a live run.
PROGRESS, LIVE, DONE, FAILED, STOP = "progress", "live", "done", "failed", "stop"
Answer = dict[str, Any]
_FOR_PYTHON = re.compile(r" \(\w+=\w* in Python\)")


@dataclass(frozen=True)
class Step:
    """With a file, the edits in it take the place of those before."""

    kind: str
    times_s: tuple[float, ...]
    file: Path | None


@dataclass(frozen=True)
class Steps:
    steps: tuple[Step, ...]


@dataclass(frozen=True)
class Order:
    work: str
    task: str
    keywords: Mapping[str, Any]
    command: str
    view_s: tuple[float, float] | None
    files: Path | None
    out: Path | None


def work_for(line: Connection, root: Path) -> None:
    """The life of a worker process."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_the_app, args=(root,), daemon=True).start()
    # What a task logs is about the temporary folder, and whatever it makes goes there too.
    logging.getLogger("respmotion").disabled = True
    tempfile.tempdir = str(root)
    worker = Worker(line, root)
    if not line.poll():
        worker.warm_up()
    try:
        while True:
            if (order := line.recv()) != STOP:  # which came too late for its run
                line.send(worker.outcome_of(order))
    except (EOFError, OSError):
        _end_with_the_app(root)


def _end_with_the_app(root: Path) -> None:
    """An app that was killed could not remove its files."""
    if app := multiprocessing.parent_process():
        app.join()
        remove_folder(root)
        os._exit(1)


class Worker:
    def __init__(self, line: Connection, root: Path) -> None:
        self._line, self._root = line, root
        # Zooming draws the last result again, and needs no new analysis.
        self._last: tuple[object, Any] = (None, None)

    def warm_up(self) -> None:
        """Load the libraries while the person looks for the file."""
        from respmotion.report.screen import pieces_of
        from respmotion.tasks import choosing  # noqa: F401

        pieces_of(tasks.demo(out=None))

    def outcome_of(self, order: Order) -> tuple[str, str]:
        from respmotion.report.screen import as_json
        from respmotion.tasks.choosing import confined_to

        try:
            with confined_to(self._root):
                return DONE, as_json(_WORK[order.work](self, order))
        except InputError as error:
            return FAILED, _FOR_PYTHON.sub("", self._without_our_paths(str(error)))
        except Exception as error:
            traceback.print_exc()
            return FAILED, (
                f"respmotion has met a fault of its own ({type(error).__name__}). The window in "
                "which it was started shows the details."
            )

    def _without_our_paths(self, text: str) -> str:
        ours = rf"{re.escape(str(self._root))}[\\/]f[\\/]\w+[\\/]({LOOSE}[\\/])?"
        return re.sub(ours, "", text)

    def _result_of(self, order: Order) -> Any:
        call = (order.task, order.keywords, order.out)
        if call != self._last[0]:
            self._last = (None, None)  # which frees its memory first
            task = task_called(order.task)
            keywords = {name: _as_keyword(own) for name, own in order.keywords.items()}
            names = {own.name for own in parameters_of(task)}
            if "progress" in names:
                keywords["progress"] = lambda *counts: self._line.send((PROGRESS, counts))
            if "watch" in names:
                from respmotion.app._live import Watcher

                keywords["watch"] = Watcher(self._tell_live)
            self._last = (call, task(**keywords, out=order.out))
        return self._last[1]

    def _tell_live(self, state: Answer) -> bool:
        from respmotion.report.screen import as_json

        self._line.send((LIVE, as_json(state)))
        return not (self._line.poll() and self._line.recv() == STOP)

    def run(self, order: Order) -> Answer:
        from respmotion.report.screen import pieces_of
        from respmotion.tasks.asking import questions_about

        result = self._result_of(order)
        answer = pieces_of(result, order.view_s) | {"command": order.command}
        if answer["trace"]:
            breaths = result.breaths
            answer["edits"] = breaths.edits and breaths.edits.to_json()
            answer["questions"] = questions_about(
                breaths.findings, breaths.trace.unit, breaths.edits
            )
        if order.task in ("course", "cohort"):
            answer["recordings"] = self._recordings(order, result.table.to_dict("records"))
        return answer

    def _recordings(self, order: Order, rows: list[Answer]) -> list[Answer]:
        """Each row of a course or a cohort, with the options that open it."""
        from respmotion.cohort.loading import typed_options
        from respmotion.tasks.choosing import recordings_in

        listed = []
        for job, row in zip(recordings_in(order.keywords["source"], {}), rows, strict=True):
            try:
                typed = typed_options(job.options)
            except InputError:  # which its row says
                typed = {}
            options = {re.sub("_(hz|s)$", "", name): own for name, own in typed.items()}
            options |= {"file": self._chosen(job.path), "internal": self._chosen(job.internal_path)}
            listed.append(
                {
                    "name": job.file,
                    "status": row["status"],
                    "verdict": self._without_our_paths(row["verdict"]),
                    "is_edited": "edited" in row["findings"].split(),
                    "options": options | {"internal_edits": self._chosen(job.internal_edits_path)},
                    "edits": self._chosen(job.edits_path),
                }
            )
        return listed

    def _chosen(self, path: str | Path | None) -> dict[str, str] | None:
        """As the page names a file."""
        if not path:
            return None
        parts = Path(os.path.normpath(path)).relative_to(self._root).parts
        # Slices, as a manifest's path may end above the chosen files.
        return {"folder": "".join(parts[1:2]), "name": "/".join(parts[3:])}

    def detail(self, order: Order) -> Answer:
        from respmotion.report.screen import detail_of

        return detail_of(self._result_of(order), order.view_s)

    def preview(self, order: Order) -> Answer:
        from respmotion.report.screen import sketch_of
        from respmotion.tasks.asking import preview, questions_about

        seen = preview(**order.keywords)
        trace = seen.trace
        return {
            "format": seen.format,
            "channels": [
                {"number": own.number, "name": own.name, "unit": own.unit}
                | {"has_clock": own.has_clock, **sketch_of(own.place, own.values)}
                for own in seen.channels
            ],
            "channel_count": seen.channel_count,
            "chosen": seen.chosen,
            "needs": seen.needs,
            "problem": seen.problem,
            "rate_hint": seen.rate_hint,
            "questions": questions_about(trace.findings, trace.unit) if trace else [],
        }

    def survey(self, order: Order) -> Answer:
        """What several files are: one recording with its companions, many, or a manifest's."""
        from respmotion.tasks.choosing import manifest_in, recordings_in

        assert order.files is not None
        manifest = manifest_in(order.files)
        jobs = recordings_in([manifest or order.files], {})
        return {
            "manifest": self._chosen(manifest),
            "recordings": [self._chosen(job.path) for job in jobs],
        }

    def demo(self, order: Order) -> Answer:
        from respmotion.tasks.choosing import write_demo

        assert order.out is not None
        write_demo(order.out / "demo-patient.csv")
        return {}

    def protocol(self, order: Order) -> Answer:
        """The name of the protocol in a file; or else the defaults, written as a file."""
        from respmotion.core import Protocol

        if order.files is not None:
            return {"name": Protocol.load(order.files).name}
        assert order.out is not None
        tasks.protocol(order.out / "protocol.toml")
        return {}

    def pdf(self, order: Order) -> Answer:
        from respmotion.report.pdf import pdf_of

        assert order.files is not None and order.out is not None
        if pdf := pdf_of(order.files.read_bytes())[0]:
            (order.out / "report.pdf").write_bytes(pdf)
        return {}


_WORK: dict[str, Callable[[Worker, Order], Answer]] = {
    name: getattr(Worker, name)
    for name in ("run", "detail", "preview", "survey", "demo", "protocol", "pdf")
}


def _as_keyword(value: object) -> object:
    if not isinstance(value, Steps):
        return value
    from respmotion.breathing.editing import after_step
    from respmotion.core import Edits

    def after(edits: Edits, step: Step) -> Edits:
        return Edits.load(step.file) if step.file else after_step(edits, step.kind, step.times_s)

    return functools.reduce(after, value.steps, Edits())
