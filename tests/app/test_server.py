"""The app holds patients' data: who may ask it, what it reads, and what it leaves behind."""

import http.client
import json
import os
import re
import signal
import socket
import subprocess
import sys
import time
from contextlib import closing
from types import SimpleNamespace
from urllib.parse import urlencode, urlsplit

import pytest
from waves import regular

import respmotion as rm
from respmotion.app import _store
from respmotion.app._forms import TITLES, offered
from respmotion.app._routes import application


def ask(address, method, path, body=None, *, headers=(), key=None, **query):
    """The status and the content. `key` takes the place of the right one."""
    parts = urlsplit(address)
    query |= {"key": parts.query.removeprefix("key=") if key is None else key}
    with closing(http.client.HTTPConnection(parts.hostname, parts.port, timeout=90)) as line:
        line.request(method, f"{path}?{urlencode(query)}", body, dict(headers))
        answer = line.getresponse()
        content = answer.read()
    is_json = answer.getheader("content-type") == "application/json" and content
    return answer.status, json.loads(content) if is_json else content


def send(app, files):
    folder = ask(app.address, "POST", "/private/folders")[1]["folder"]
    for name, content in files.items():
        path = f"/private/folders/{folder}/file"
        assert ask(app.address, "PUT", path, content, name=name)[0] == 204
    return folder


def done(app, task, **options):
    asked = {"work": "run", "task": task, "options": options, "keep": True}
    _, job = ask(app.address, "POST", "/private/jobs", json.dumps(asked))
    while job.get("state") == "running":
        _, job = ask(app.address, "GET", f"/private/jobs/{job['name']}")
    return job


def test_every_route_needs_the_key_and_our_own_host_and_origin(app):
    routes = application("", None, None, None).routes
    asked = [(min(own.methods), re.sub(r"\{\w+\}", "app.css", own.path)) for own in routes]
    assert len(asked) > 12
    port = urlsplit(app.address).port
    strangers = [
        {"key": ""},
        {"key": "wröng"},
        {"headers": {"Host": "clinic.example"}},
        {"headers": {"Host": f"clinic.example:{port}"}},
        {"headers": {"Origin": "http://clinic.example"}},
        {"headers": {"Origin": f"http://127.0.0.1:{port + 1}"}},
        {"headers": {"Origin": "null"}},
    ]
    for method, path in [*asked, ("GET", "/docs"), ("OPTIONS", "/")]:
        assert {ask(app.address, method, path, **own)[0] for own in strangers} == {403}
    assert not app.asked_to_end.is_set()
    ours = {"Origin": f"http://127.0.0.1:{port}"}
    assert ask(app.address, "GET", "/private/static/app.css", headers=ours)[0] == 200


def test_no_request_can_name_a_path(app, tmp_path):
    secret = tmp_path / "secret.csv"
    rm.write(regular(), secret)
    folder = send(app, {"a.csv": secret.read_bytes()})
    ours, climbing = {"folder": folder, "name": "a.csv"}, "../" * 12 + secret.as_posix().lstrip("/")
    assert done(app, "analyze", file=ours)["state"] == "done"
    for name in (str(secret), secret.as_posix(), climbing, "..", "a.csv/../a.csv"):
        route = f"/private/folders/{folder}/file"
        assert ask(app.address, "GET", route, name=name)[0] == 400
        assert ask(app.address, "PUT", route, b"1", name=name)[0] == 400
        for file in (name, {"folder": folder, "name": name}, {"folder": name}):
            assert "answer" not in done(app, "analyze", file=file)
        for source in (name, {"serial_port": name}, {"link_port": name}):
            assert "answer" not in done(app, "monitor", source=source)
        assert "answer" not in done(app, "course", source=[ours], reference=name)
        assert "answer" not in done(app, "analyze", file=ours, out=name)
    assert ask(app.address, "GET", "/private/static/..%2F_guard.py")[0] == 404
    assert ask(app.address, "PUT", f"/private/folders/{folder}/file", b"1", name="a.csv")[0] == 400
    assert [own.name for own in tmp_path.iterdir()] == ["secret.csv"]


@pytest.mark.parametrize(("task", "source"), [("cohort", "source"), ("benefit_train", "table")])
def test_nor_can_a_table_that_was_sent(task, source, app, tmp_path):
    rm.write(regular(), tmp_path / "secret.csv")
    rows = "".join(f"{(tmp_path / 'secret.csv').as_posix()},{k}\n" for k in range(12))
    table = {"folder": send(app, {"list.csv": f"file,gain\n{rows}".encode()}), "name": "list.csv"}
    job = done(app, task, **{source: table}, **({"target": "gain"} if source == "table" else {}))
    assert job["state"] == "failed" and "not among the files that were chosen" in job["message"]


def test_no_option_that_is_offered_as_text_is_a_file_or_an_address():
    texts = [own.option for task in TITLES for own in offered(task) if own.kind is str]
    assert not [own for own in texts if re.search("FILE|DIR|FOLDER|SOURCE|ADDR|PORT", own.metavar)]


def test_a_large_upload_is_refused_whether_it_says_its_size_or_not(app, monkeypatch):
    route = f"/private/folders/{send(app, {})}/file"
    status, said = ask(app.address, "PUT", route, headers={"Content-Length": 2**31}, name="a.csv")
    assert status == 413 and "a.csv is too large" in said["message"] and "1 GB" in said["message"]
    monkeypatch.setattr(_store, "LARGEST_FILE_BYTES", 100)
    assert ask(app.address, "PUT", route, iter([b"1" * 60] * 2), name="a.csv")[0] == 413
    assert ask(app.address, "PUT", route, b"1" * 60, name="a.csv")[0] == 204


def test_a_port_that_is_taken(run):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "--port" in run("app", "--no-browser", "--port", taken.getsockname()[1], status=2)


@pytest.mark.parametrize("ending", ["button", "interrupt", "kill"])
def test_it_prints_its_address_first_and_leaves_no_file(ending, tmp_path):
    if ending == "interrupt" and os.name == "nt":
        pytest.skip("On Windows, Ctrl+C cannot be sent to one process alone")
    command = [sys.executable, "-m", "respmotion", "app", "--no-browser"]
    folders = dict.fromkeys(("TMPDIR", "TEMP", "TMP"), str(tmp_path))
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(command, env=os.environ | folders, text=True, **pipes) as process:
        try:
            address = process.stdout.readline().strip()
            assert re.fullmatch(r"http://127\.0\.0\.1:\d+/\?key=[\w-]{32}", address)
            folder = ask(address, "POST", "/private/folders")[1]["folder"]
            ask(address, "PUT", f"/private/folders/{folder}/file", b"1", name="Smith.csv")
            assert list(tmp_path.rglob("Smith.csv"))
            if ending == "kill" and os.name == "nt":
                # There a worker that is still starting dies with the app, so wait for its answer.
                file = {"folder": folder, "name": "Smith.csv"}
                assert done(SimpleNamespace(address=address), "analyze", file=file)["message"]
            if ending == "button":
                ask(address, "POST", "/private/end")
            else:
                process.send_signal(signal.SIGINT) if ending == "interrupt" else process.kill()
            complaints = process.communicate(timeout=90)[1]
        finally:
            process.kill()
    assert ending == "kill" or (process.returncode, complaints) == (0, "")
    # After a kill the worker removes them, and on Windows it holds no pipe to wait for.
    for _ in range(600):
        if list(tmp_path.iterdir()):
            time.sleep(0.1)
    assert not list(tmp_path.iterdir())


def test_a_start_removes_what_a_power_cut_left_and_nothing_that_is_in_use(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    with closing(_store.Store()) as living:
        dead = _store.Store()
        dead._lock.close()
        with closing(_store.Store()):
            assert living.root.exists() and not dead.root.exists()
