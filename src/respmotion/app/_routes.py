"""The routes. All but the first page are the page's own, and no interface for other programs."""

import io
import secrets
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jinja2
from fastapi import FastAPI, Request, Response
from fastapi.responses import FileResponse, HTMLResponse, JSONResponse
from pydantic import BaseModel, ValidationError
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect

from respmotion.app._forms import forms
from respmotion.app._jobs import Job, Jobs
from respmotion.app._orders import Asked, order_of
from respmotion.app._store import LARGEST_FILE_BYTES, Store, TooLarge
from respmotion.core import InputError
from respmotion.core.version import __version__
from respmotion.report import assets

STATIC = Path(__file__).parent / "static"
LARGEST_MESSAGE_BYTES = 2**24
# An edit's answer comes with its first request. Longer work is asked about this often.
FIRST_WAIT_S, LATER_WAIT_S = 0.4, 0.1
# By name, as Windows' own list may call a script plain text.
_TYPES = {".js": "text/javascript", ".css": "text/css"}
# Plotly sets its styles in the page.
_POLICY = (
    "default-src 'none'; script-src 'self' 'nonce-{nonce}'; style-src 'self' 'unsafe-inline'; "
    "img-src data: blob:; connect-src 'self'; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'none'"
)
# A report that is opened for printing runs its own scripts, apart from the app.
_REPORT_POLICY = "sandbox allow-scripts allow-modals allow-downloads; frame-ancestors 'none'"
# With no name, which would take the place of the one that the page gives.
_ATTACHED = {"Content-Disposition": "attachment"}
_NO_TELEMETRY: Any = dict.fromkeys(("tracing", "metrics", "logs", "auto_configure"), False)


def application(key: str, store: Store, jobs: Jobs, end: Callable[[], None]) -> FastAPI:
    app = FastAPI(openapi_url=None, redirect_slashes=False, telemetry=_NO_TELEMETRY)
    for error in (InputError, ValidationError, ClientDisconnect):
        app.add_exception_handler(error, _refused)
    _add_page(app, key)
    _add_files(app, store)
    _add_jobs(app, store, jobs)
    _add_notes(app)
    app.post("/private/end", status_code=204)(lambda: end())
    return app


def _refused(_: Request, error: Exception) -> Response:
    text = str(error) if isinstance(error, InputError) else "The request was not understood."
    return JSONResponse({"message": text}, 413 if isinstance(error, TooLarge) else 400)


async def _message_of(request: Request) -> bytes:
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > LARGEST_MESSAGE_BYTES:
            raise TooLarge("The request is too large.")
    return bytes(body)


def _add_page(app: FastAPI, key: str) -> None:
    shared = [
        assets.plotly_script(),
        assets.FOLDER / "page.css",
        assets.FOLDER / "region_editor.js",
    ]
    files = {own.name: own for own in (*STATIC.iterdir(), *shared) if own.suffix in _TYPES}
    addresses = {f"/private/static/{name}": f"/private/static/{name}?key={key}" for name in files}

    @app.get("/")
    def page() -> Response:
        nonce, text = secrets.token_urlsafe(), (STATIC / "index.html").read_text(encoding="utf-8")
        about = {"forms": forms(), "largest_bytes": LARGEST_FILE_BYTES, "version": __version__}
        filled = jinja2.Template(text, autoescape=True).render(
            key=key, nonce=nonce, imports={"imports": addresses}, about=about
        )
        return HTMLResponse(
            filled, headers={"Content-Security-Policy": _POLICY.format(nonce=nonce)}
        )

    @app.get("/private/static/{name}")
    def static(name: str) -> Response:
        if name not in files:
            return Response(status_code=404)
        kept = {"Cache-Control": "private, max-age=86400"}
        return FileResponse(files[name], media_type=_TYPES[files[name].suffix], headers=kept)

    @app.get("/private/serial-ports")
    def ports() -> list[str]:
        from respmotion.tasks.choosing import serial_ports

        return serial_ports()


def _add_files(app: FastAPI, store: Store) -> None:
    @app.post("/private/folders")
    def new_folder() -> dict[str, str]:
        return {"folder": store.new_folder()}

    @app.put("/private/folders/{folder}/file", status_code=204)
    async def receive(folder: str, name: str, request: Request) -> None:
        stated_bytes = int(request.headers.get("content-length", 0))
        await store.receive(folder, name, stated_bytes, request.stream())

    @app.get("/private/folders/{folder}/file")
    def file(folder: str, name: str) -> Response:
        path = store.path_of(folder, name)
        return FileResponse(path, media_type="application/octet-stream", headers=_ATTACHED)

    @app.get("/private/folders/{folder}/report")
    def report(folder: str) -> Response:
        path, policy = store.path_of(folder, "report.html"), _REPORT_POLICY
        return HTMLResponse(path.read_bytes(), headers={"Content-Security-Policy": policy})

    @app.get("/private/folders/{folder}/zip")
    def packed(folder: str) -> Response:
        content = io.BytesIO()
        with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            for name in _to_pass_on(store.names_in(folder)):
                archive.write(store.path_of(folder, name), name)
        return Response(content.getvalue(), media_type="application/zip", headers=_ATTACHED)


def _to_pass_on(names: list[str]) -> list[str]:
    from respmotion.cohort.jobs import IDENTIFYING, JOURNAL

    return [name for name in names if name not in (IDENTIFYING, JOURNAL)]


def _add_jobs(app: FastAPI, store: Store, jobs: Jobs) -> None:
    def state_of(job: Job, wait_s: float) -> Response:
        job.ended.wait(wait_s)
        return Response(job.as_json(), media_type="application/json")

    def started(asked: Asked) -> Response:
        folder = store.new_folder() if asked.keep else None

        def written() -> dict[str, Any]:
            return {"folder": folder, "files": store.take_in(folder)} if folder else {}

        try:
            order = order_of(asked, store, store.home_of(folder) if folder else None)
            return state_of(jobs.start(order, written), FIRST_WAIT_S)
        except InputError as error:  # the person's own mistake, which the page shows like any other
            return JSONResponse({"state": "failed", "message": str(error)})

    @app.post("/private/jobs")
    async def start(request: Request) -> Response:
        return await run_in_threadpool(
            started, Asked.model_validate_json(await _message_of(request))
        )

    @app.get("/private/jobs/{name}")
    def ask(name: str) -> Response:
        return state_of(jobs[name], LATER_WAIT_S)

    @app.post("/private/jobs/{name}/stop", status_code=204)
    def stop(name: str) -> None:
        jobs.stop(jobs[name])

    @app.post("/private/jobs/{name}/cancel", status_code=204)
    def cancel(name: str) -> None:
        jobs.cancel(jobs[name])


class _Note(BaseModel):
    """`tab` names the browser's tab that wrote it. Each of its notes has a higher `version`."""

    text: str
    tab: str
    version: int


def _add_notes(app: FastAPI) -> None:
    """What the page must know again after a reload. The browser would keep it on the disk."""
    notes: dict[str, _Note] = {}

    @app.get("/private/notes")
    async def all_notes() -> dict[str, _Note]:
        return notes

    @app.put("/private/notes/{name}")
    async def keep(name: str, read_version: int, request: Request) -> bool:
        """False if another tab has changed the note since this one read it."""
        note = _Note.model_validate_json(await _message_of(request))
        old = notes.get(name, note)
        if old.tab != note.tab and old.version != read_version:
            return False
        # Requests can overtake each other.
        notes[name] = max(note, old, key=lambda own: own.version)
        return True
