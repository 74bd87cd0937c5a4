"""Start the app, and leave nothing behind when it ends."""

import os
import secrets
import signal
import socket
import sys
import threading
import webbrowser
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass

import uvicorn

from respmotion.app._guard import HOST, Guard
from respmotion.app._jobs import Jobs
from respmotion.app._routes import application
from respmotion.app._store import Store
from respmotion.core import InputError

_ENDING_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
# Windows allows about five seconds after its window is closed.
LONGEST_END_S = 4.5
# What Windows sends when the window is closed, the user logs off, or it shuts down.
_CLOSE_EVENTS = (2, 5, 6)
_HOW_TO_END = (
    "respmotion is running at the address above. Keep this window open while you work.\n"
    "To end it, press Quit in the page, or Ctrl+C here."
)


@dataclass(frozen=True)
class Running:
    """`address` holds the key. `asked_to_end` is set by the page's button."""

    address: str
    asked_to_end: threading.Event


@contextmanager
def running(port: int = 0) -> Iterator[Running]:
    key, asked_to_end = secrets.token_urlsafe(24), threading.Event()
    with ExitStack() as stack:
        listener = stack.enter_context(_listening(port))
        port = listener.getsockname()[1]
        store = stack.enter_context(closing(Store()))
        jobs = stack.enter_context(closing(Jobs(store.root)))
        guarded = Guard(application(key, store, jobs, asked_to_end.set), port, key)
        # No log, as each address holds the key and many hold a file's name.
        config = uvicorn.Config(
            guarded, log_config=None, log_level="error", access_log=False, lifespan="off",
            loop="asyncio", http="h11", ws="none", proxy_headers=False, server_header=False,
            timeout_graceful_shutdown=1,
        )  # fmt: skip
        server = uvicorn.Server(config)
        # In a thread it leaves the signals to us.
        thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
        thread.start()
        try:
            yield Running(f"http://{HOST}:{port}/?key={key}", asked_to_end)
        finally:
            server.should_exit = True
            thread.join(LONGEST_END_S / 2)


def _listening(port: int) -> socket.socket:
    # Without the protocol's number, asyncio would let each small answer wait 40 ms for more.
    listener = socket.socket(socket.AF_INET, socket.SOCK_STREAM, socket.IPPROTO_TCP)
    # On Windows, another program could otherwise take the same port.
    sharing = getattr(socket, "SO_EXCLUSIVEADDRUSE", socket.SO_REUSEADDR)
    try:
        listener.setsockopt(socket.SOL_SOCKET, sharing, 1)
        listener.bind((HOST, port))
        listener.listen()
    except (OSError, OverflowError) as error:
        listener.close()
        cause = os.strerror(error.errno) if isinstance(error, OSError) and error.errno else error
        raise InputError(
            f"The port {port} cannot be used ({cause}). Leave --port out to get a free one."
        ) from None
    return listener


def serve(port: int, *, opens_browser: bool) -> None:
    """Until Ctrl+C, the page's button, or the end of the terminal."""
    # A cancelled cohort leaves its locks to Python's tracker, which frees them and would complain.
    os.environ.setdefault("PYTHONWARNINGS", "ignore:resource_tracker:UserWarning")
    signalled: list[object] = []
    for name in _ENDING_SIGNALS:
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), lambda number, _: signalled.append(number))
    with _time_to_end(lambda: signalled.append("closed")), running(port) as app:
        print(app.address, _HOW_TO_END, sep="\n", flush=True)
        if opens_browser:
            # Some browsers return only when they are closed.
            threading.Thread(target=webbrowser.open, args=(app.address,), daemon=True).start()
        while not (app.asked_to_end.wait(0.1) or signalled):
            pass


@contextmanager
def _time_to_end(ask_to_end: Callable[[], None]) -> Iterator[None]:
    """Windows kills a program whose window was closed as soon as its handler returns."""
    ended = threading.Event()
    if sys.platform == "win32":
        import ctypes

        def on_event(event: int) -> bool:
            if event in _CLOSE_EVENTS:
                ask_to_end()
                ended.wait(LONGEST_END_S)
            return event in _CLOSE_EVENTS

        handler = ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_uint)(on_event)
        ctypes.windll.kernel32.SetConsoleCtrlHandler(handler, True)
    try:
        yield
    finally:
        ended.set()
        if sys.platform == "win32":
            ctypes.windll.kernel32.SetConsoleCtrlHandler(handler, False)
