# SPDX-License-Identifier: GPL-3.0-or-later
import json
import shlex
import socket
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, contextmanager

GR_OAC = [sys.executable, "-m", "gr_oac"]


def run(line, **options):
    command = GR_OAC + shlex.split(line)
    options = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "timeout": 220} | options
    return subprocess.run(command, stderr=subprocess.PIPE, text=True, **options)


def result(line, status=0):
    ended = run(f"{line} --json")
    assert ended.returncode == status, ended.stderr + ended.stdout
    return json.loads(ended.stdout)


@contextmanager
def started(line, program=GR_OAC):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(program + shlex.split(line), text=True, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_until(condition, patience_s=60):
    deadline = time.monotonic() + patience_s
    while not condition():
        assert time.monotonic() < deadline, "the condition never came true"
        threading.Event().wait(0.01)


def free_port(kind=socket.SOCK_STREAM):
    with socket.socket(socket.AF_INET, kind) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def nodes(air_flags, *lines):
    """The virtual air, and a process for each line that joins it."""
    port = free_port()
    with ExitStack() as stack:
        air = stack.enter_context(started(f"air --address {port} --json --seed 1 {air_flags}"))
        assert "waits for" in air.stderr.readline()
        radio = f"--radio virtual --device {port}"
        yield air, *(stack.enter_context(started(f"{line} {radio}")) for line in lines)
