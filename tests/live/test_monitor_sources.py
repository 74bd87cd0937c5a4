"""Each source against a real peer on this computer, the log, and the publisher."""

import math
import os
import signal
import socket
import struct
import subprocess
import sys
import threading
import time
from contextlib import closing

import numpy as np
import pandas as pd
import pyigtl
import pytest
from waves import codes

import respmotion as rm
from respmotion.io.live.igtl import Publisher
from respmotion.io.live.lines import Parser
from respmotion.io.live.streams import GrowingFile
from respmotion.io.traces.recording import Options

TIME_S = np.arange(600) / 25
VALUES = 5 * np.cos(1.6 * TIME_S) + np.random.default_rng(0).normal(0, 0.05, 600)
TRACE = rm.Trace(TIME_S, VALUES, "mm")
TITLES = b"time [s],value [mm]\n"
LINES = [f"{t!r},{v!r}\n".encode() for t, v in zip(TIME_S.tolist(), VALUES.tolist(), strict=True)]


@pytest.fixture(autouse=True)
def _here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def watched(source, count, *, each=lambda state: None, **options):
    """The states of the first samples. The duration only ends a test that has failed."""
    states = []

    def watch(state):
        states.extend([state] * state.is_sample)
        each(state)
        return len(states) < count

    return states, rm.tasks.monitor(source, watch=watch, duration=30, **options)


def once(action):
    done = []
    return lambda state: done or done.append(action())


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def parsed(text, size=1000, **options):
    parser = Parser(Options(**options))
    chunks = (text[k : k + size] for k in range(0, len(text), size))
    samples = [own for chunk in chunks for own in parser.samples(chunk, 0.0)]
    return [(own.time_s, own.value) for own in samples], parser.about.unit


@pytest.mark.parametrize(
    ("text", "options", "unit"),
    [
        (b"0,1.5\n0.04,-2\n0.08,3", {}, "a.u."),
        (b"\xef\xbb\xbfPatient: X\r\nZeit [ms];Weg [cm]\r\n0;0,15\r\n40;-0,2\r\n", {}, "mm"),
        (b"0,00 1,5\r0,04 -2\r", {"unit": "mm"}, "mm"),
        (b"t (s)  pulse  resp (mm)\n0 70 1.5\n# a remark\n\n0.04 71 -2\n", {}, "mm"),
        (b"0\t9\t-1.5\n40\t9\t2\n", {"channel": "3", "invert": True}, "a.u."),
        (b"1,5\n-2\n", {"rate_hz": 25}, "a.u."),
        (b"time,value\ns,mL\n00:00:00.00,1.5\n00:00:00.04,-2\n", {}, "mL"),
    ],
)
def test_lines_as_people_write_them_in_chunks_of_any_size(text, options, unit):
    for size in (1, 2, 7, 1000):
        assert parsed(text, size, **options) == ([(0, 1.5), (0.04, -2)], unit)


def test_text_and_broken_lines_are_no_values_and_a_choice_is_not_guessed():
    samples, _ = parsed(b"0,1\n0.04,2\nERROR\n0.12,x\n0.16,30.2,4\n0.24\n")
    assert len(samples) == 6 and all(math.isnan(value) for _, value in samples[2:])
    assert math.isnan(parsed(b"\xfe\x80" * 200_000, 5000)[0][0][1])
    with pytest.raises(rm.InputError, match="--channel"):
        parsed(b"0,1,2\n")


def test_a_replay_gives_the_numbers_of_the_recorded_functions(tmp_path):
    target = [rm.Trace(TIME_S, gain * VALUES, "mm") for gain in (0.5, 2)]
    rm.tracking.fit(TRACE, target).save("m.json")
    rm.write(TRACE, "a.csv")
    (tmp_path / "images.csv").write_text("time,x,y\n5.01,1,2\n9,,3\n11,1\n")
    states, result = watched("a.csv", 600, speed=0, model="m.json", images="images.csv")
    trace = rm.read("a.csv")
    found = rm.tracking.Model.load("m.json").follow(
        trace, image_times_s=[5.01, 9], image_positions_mm=[[1, 2], [np.nan, 3]], ahead_s=0.2
    )
    ahead = rm.tracking.forecast(trace, horizon_s=0.2)
    assert np.array_equal([own.position_mm for own in states], found.position_mm)
    assert np.array_equal([own.radius_mm for own in states], found.radius_mm)
    assert np.array_equal([own.forecast for own in states], ahead.values)
    assert (result.rms_error, result.coverage) == pytest.approx((ahead.rms_error, ahead.coverage))
    assert result.image_count == 2 and "images_unused" in codes(result)
    log = pd.read_csv("monitor-1/log.csv").dropna(subset="time_s")
    assert log["axis_2 [mm]"].to_numpy() == pytest.approx(found.position_mm[:, 1], abs=1e-12)


def test_a_replay_keeps_its_pace_and_never_replaces_a_log(run, tmp_path):
    rm.write(TRACE, "a.csv")
    start_s = time.perf_counter()
    said = run("monitor", "a.csv", "--speed", 10, "--duration", 3, "--out", "o")
    assert time.perf_counter() - start_s > 0.29 and "must not control a beam" in said
    assert "2.00 s | No gate | Value" in said and "\x1b" not in said
    first = (tmp_path / "o/log.csv").read_bytes()
    run("monitor", "o/log.csv", "--speed", 0, "--duration", 1, "--out", "o", "--force")
    assert (tmp_path / "o/log.csv").read_bytes() == first and len(rm.read("o/log-2.csv")) == 26
    assert "--speed is only" in run("monitor", "-", "--speed", 2, status=2)
    assert "--follow" in run("monitor", "b.csv", status=2)


@pytest.mark.parametrize("size", [3, 997])
def test_the_standard_input_gives_the_same_numbers_in_any_chunks(size, monkeypatch):
    text, (out, into) = TITLES + b"".join(LINES[:150]), os.pipe()

    def write():
        for k in range(0, len(text), size):
            os.write(into, text[k : k + size])
        os.close(into)

    with os.fdopen(out) as stdin:
        monkeypatch.setattr(sys, "stdin", stdin)
        threading.Thread(target=write).start()
        states, _ = watched("-", math.inf)
    ahead = rm.tracking.forecast(VALUES[:150], 25, 0.2)
    assert np.array_equal([own.forecast for own in states], ahead.values)


def test_a_file_that_comes_later_grows_and_is_emptied(tmp_path):
    path = tmp_path / "a.csv"
    file = GrowingFile(path)
    assert file.growth().chunk == b""
    path.write_bytes(b"0,1\n0.04,")
    assert file.growth() == (b"0,1\n0.04,", False, False)
    path.write_bytes(b"0,1\n0.04,2\n")
    assert file.growth() == (b"2\n", False, False)
    path.write_bytes(b"7,1\n7.04,2\n7.08,3\n")
    assert file.growth() == (path.read_bytes(), False, True)


def test_what_a_followed_file_held_before_opens_no_gate(tmp_path):
    path = tmp_path / "a.csv"
    path.write_bytes(TITLES + b"".join(LINES[:100]) + LINES[100][:7])

    def append():
        with path.open("ab") as file:
            file.write(LINES[100][7:] + b"".join(LINES[101:150]))

    grow = once(append)
    states, _ = watched(
        path, 150, follow=True, window=(-9, 9), each=lambda s: s.is_sample and grow(s)
    )
    assert [own.value for own in states] == VALUES[:150].tolist()
    assert {(own.status, own.is_open) for own in states[:100]} == {("catching_up", False)}
    assert any(own.is_open for own in states[100:])


@pytest.mark.skipif(os.name == "nt", reason="Windows has no pseudo-terminal to act as a port")
def test_a_serial_port():
    ours, theirs = os.openpty()
    text = b"".join(f"{value:.3f}\r\n".encode() for value in VALUES[:50])
    send = once(lambda: os.write(ours, b"\r\n" + text))
    states, result = watched(os.ttyname(theirs), 50, each=send, rate=25, unit="cm", baud=9600)
    os.close(ours), os.close(theirs)
    assert [own.value for own in states] == pytest.approx(10 * VALUES[:50], abs=0.006)
    assert states[-1].time_s == 49 / 25 and result.unit == "mm"


def transform(value, time_s, name):
    matrix = np.eye(4)
    matrix[1, 3] = value
    return pyigtl.TransformMessage(matrix, time_s, name)


class Packed(pyigtl.MessageBase):
    """pyigtl has no SENSOR, and a POSITION of its own, so these follow the standard's layout."""

    def __init__(self, kind, content, time_s, name):
        super().__init__(time_s, name)
        self._message_type, self._valid_message, self.content = kind, True, content
        self.header_version, self.metadata = 2, {"a": "b"}

    def _pack_content(self):
        return self.content


@pytest.mark.parametrize(
    "message",
    [
        transform,
        lambda v, *more: Packed("POSITION", struct.pack(">7f", 0, v, 0, 0, 0, 0, 1), *more),
        lambda v, *more: Packed("SENSOR", struct.pack(">BBQ2d", 2, 0, 0, 9, v), *more),
    ],
    ids=["transform", "position", "sensor"],
)
def test_an_openigtlink_server(message, monkeypatch):
    monkeypatch.setattr(signal, "signal", lambda *_: None)  # pyigtl would take over Ctrl+C
    server = pyigtl.OpenIGTLinkServer(port=0, local_server=True, start_now=False)
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    for k in range(30):
        server.send_message(message(99, 1.9e9 + TIME_S[k], "Other"), wait=False)
        server.send_message(message(VALUES[k], 1.9e9 + TIME_S[k], "Belly"), wait=False)
    try:
        states, _ = watched(f"igtl://127.0.0.1:{server.server_address[1]}", 30, channel="Belly:y")
    finally:
        server.stop()
    assert [own.value for own in states] == pytest.approx(VALUES[:30], abs=1e-6)
    assert [own.time_s for own in states] == pytest.approx(TIME_S[:30], abs=1e-6)


def test_only_fresh_positions_are_published():
    values = VALUES[:40].copy()
    values[20:25] = np.nan
    rm.write(rm.Trace(TIME_S[:40], values, "mm"), "a.csv")
    port, messages = free_port(), []
    with socket.socket() as client:
        connect = once(lambda: client.connect(("127.0.0.1", port)))
        states, _ = watched("a.csv", 40, speed=0, publish=port, each=connect)
        with client.makefile("rb") as stream:
            while head := stream.read(58):
                fields = pyigtl.MessageBase.parse_header(head)
                messages.append(pyigtl.MessageBase.create_message(fields["message_type"]))
                messages[-1].unpack(fields, stream.read(fields["body_size"]))
    sent = [own.matrix[0, 3] for own in messages if own.device_name == "Surrogate"]
    fresh = [own.forecast for own in states[1:] if own.status == "ok"]
    assert sent == pytest.approx(fresh, abs=1e-6) and len(fresh) < 34
    said = [own.string for own in messages if own.device_name == "Status"]
    assert said[0] == "fresh" and "stale: a sample was no number" in said
    assert said[-1] == "stale: the monitor has ended"


def test_a_stalled_client_is_cut_off_and_a_pyigtl_client_is_served():
    with closing(Publisher(str(free_port()))) as publisher, socket.socket() as stalled:
        assert publisher.address[0] == "127.0.0.1"
        stalled.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2048)
        stalled.connect(publisher.address)
        for _ in range(2000):
            publisher.send("fresh", "Target", (0, 0, 0), 0)
        assert not publisher._clients
        client = pyigtl.OpenIGTLinkClient(*publisher.address)
        for _ in range(500):
            publisher.send("fresh", "Target", (1, 2, 3), 0)
            if message := client.wait_for_message("Target", timeout=0.01):
                break
        client.stop()
    assert message.matrix[:3, 3].tolist() == [1, 2, 3]


def test_ctrl_c_ends_with_a_verdict_and_a_report(tmp_path):
    def interrupt(state):
        if state.time_s > 15:
            raise KeyboardInterrupt

    rm.write(TRACE, "a.csv")
    _, result = watched("a.csv", 600, speed=0, latency=0, each=interrupt)
    assert result.verdict.status == "pass" and (tmp_path / "monitor-1/report.html").exists()


def test_the_log_of_a_killed_run_is_read_wherever_it_is_cut(tmp_path):
    command = [sys.executable, "-m", "respmotion", "monitor", "-", "--latency", "0"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        process.stdin.write(TITLES + b"".join(LINES))
        process.stdin.flush()
        assert any(b"stopped" in line and b"23.96 s" in line for line in process.stdout)
        process.kill()
    assert rm.tasks.analyze("monitor-1/log.csv").peak_count == 6
    assert np.array_equal(rm.read("monitor-1/log.csv").values, VALUES)
    whole = (tmp_path / "monitor-1/log.csv").read_bytes()
    for end in range(whole.index(b"\n23.96,"), len(whole), 7):
        (tmp_path / "cut.csv").write_bytes(whole[:end])
        values = rm.read("cut.csv").values
        assert len(values) >= 599 and np.array_equal(values, VALUES[: len(values)])
