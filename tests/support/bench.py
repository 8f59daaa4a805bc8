# SPDX-License-Identifier: GPL-3.0-or-later
"""A bench for the real UHD and IIO drivers: stand-in devices that share one air.

The stand-ins are in tests/bench. The drivers search the network for devices, so everything here
runs in a network namespace that has only loopback.

    with bench_for("usrp", num_radios=2) as bench:
        sensor = bench.node(1, "sensor --votes 3 --stale inf", feed="1 -1 1")
        uav = bench.node(0, "uav --votes 3")
        uav.wait_for(lambda: any(line["valid"] for line in uav.rounds))

`bench.python("my_node.py", bench.driver, bench.device(0))` starts any other program.
"""

import fcntl
import functools
import hashlib
import itertools
import json
import mmap
import os
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import ExitStack, suppress
from ctypes import Structure, c_int64, sizeof
from importlib.util import find_spec
from pathlib import Path

import pytest

from support import ROOT, commands

FREQUENCY_HZ = 915e6
SEND_FAILS, FALLS_SILENT, UNPLUGGED = 1, 2, 3
_SOURCES = ROOT / "tests" / "bench"
_FLAGS = "-std=c++17 -O2 -fcx-limited-range -fno-math-errno -Wall -Wextra -Werror -pthread"
_TARGETS = {
    "usrp": ("libbench.so", "air.cc usrp.cc -shared -fPIC -lSoapySDR"),
    "pluto": ("iiod", "air.cc pluto.cc iiod.cc"),
    "clock": ("slow_clock", "air.cc clock.cc -shared -fPIC -ldl"),
}
_UNSHARE = ["unshare", "--map-root-user", "--net"]
_LONGEST_STEP_S = 0.003  # of the slow clock, in real time
_FIRST_PORT = 30431
_MAX_RADIOS, _LOG_LEN = 8, 4096
_OFFSETS_HZ = (2000, -9000, 14_000, -21_000, 5000, 19_000, -3000, -15_000)


class Panel(Structure):
    """What a test sets and reads of one radio. tests/bench/air.h explains each word."""

    _fields_ = (
        *[
            (name, c_int64)
            for name in (  # noqa: SIM905
                "delay offset_hz tx_stall rx_stall fault ignores_spp refuses_late needs_time "
                "ill_left rx_hz tx_hz rate_hz rx_gain_mdb tx_gain_mdb rx_port tx_port "
                "bandwidth_hz low_latency packet_len received overflows late_bursts "
                "unended_bursts cut_bursts sent_hz bursts"
            ).split()
        ],
        ("starts", c_int64 * _LOG_LEN),
    )


class _Air(Structure):
    _fields_ = (
        *[(name, c_int64) for name in ("origin_ns", "rate_hz", "slowdown", "num_radios", "clock")],
        ("panels", Panel * _MAX_RADIOS),
    )


def _works(*command):
    try:
        return subprocess.run(command, input=b"", capture_output=True).returncode == 0
    except FileNotFoundError:
        return False


@functools.cache
def obstacle(driver):
    """Why this machine cannot run the bench for a driver, or None."""
    if not shutil.which("nsenter") or not _works(*_UNSHARE, "ip", "link", "set", "lo", "up"):
        return "no network namespace can be made here, and the drivers would search the network"
    module = {"usrp": "uhd", "pluto": "iio"}[driver]
    if not find_spec(f"gnuradio.{module}"):
        return f"gr-{module} is not installed"
    if not shutil.which("c++"):
        return "no C++ compiler is there to build the stand-ins"
    if driver == "usrp":
        bridge = Path(find_spec("gnuradio.uhd").origin).parents[4].glob("*/uhd/modules/libsoapy*")
        if not any(bridge) or not _works("c++", "-E", "-include", "SoapySDR/Version.h", "-"):
            return "uhd-soapysdr and libsoapysdr-dev are not installed. Run: scripts/setup test"
    return None


def _built(target):
    """A stand-in's file, which is built once for each version of its sources."""
    name, arguments = _TARGETS[target]
    text = b"".join(path.read_bytes() for path in sorted(_SOURCES.iterdir())) + _FLAGS.encode()
    folder = ROOT / "build" / "bench" / hashlib.sha256(text).hexdigest()[:12]
    folder.mkdir(parents=True, exist_ok=True)
    with open(folder / f"{target}.lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (folder / name).exists():
            partial = folder / f"{target}.partial"
            command = ["c++", *_FLAGS.split(), *arguments.split(), "-o", partial]
            subprocess.run(command, cwd=_SOURCES, check=True)
            partial.rename(folder / name)
    return folder / name


class Program:
    """A process on the bench. Its output is gathered as it comes, in `lines` and `errors`."""

    def __init__(self, command, **options):
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        self.process = subprocess.Popen(command, text=True, **pipes | options)
        self.lines, self._errors = [], []
        pairs = ((self.process.stdout, self.lines), (self.process.stderr, self._errors))
        self._readers = [
            threading.Thread(target=self._gather, args=pair, daemon=True)
            for pair in pairs
            if pair[0]
        ]
        for reader in self._readers:
            reader.start()

    @staticmethod
    def _gather(stream, lines):
        with stream:
            for line in stream:
                lines.append(line)

    @property
    def errors(self):
        return "".join(self._errors)

    @property
    def rounds(self):
        return [json.loads(line) for line in self.lines[:]]

    def feed(self, line):
        print(line, file=self.process.stdin, flush=True)

    def wait_for(self, condition, patience_s=120):
        """Wait for a condition, while the program runs."""

        def holds():
            ended = self.process.poll() is not None
            met = condition()
            assert met or not ended, f"it ended with {self.wait()}: {self.errors}"
            return met

        commands.wait_until(holds, patience_s)

    def wait(self, patience_s=60):
        """Its exit status."""
        status = self.process.wait(patience_s)
        for reader in self._readers:
            reader.join()
        return status

    def interrupt(self):
        self.process.send_signal(signal.SIGINT)
        return self.wait()

    def kill(self):
        self.process.kill()
        self.wait()
        with suppress(OSError):
            self.process.stdin.close()


class Bench(ExitStack):
    """Radios of one kind in one air, whose clock runs at least `slowdown` times too slowly.

    A slowed clock also waits while the host is busy. With a slowdown of 1 it is the real one. Each
    radio is 50 samples late, and its oscillator is up to 21 kHz off. `radios[n]` is its `Panel`.
    Programs that still run at the end are killed.
    """

    def __init__(self, driver, *, num_radios=1, slowdown=10, sample_rate=1e6):
        super().__init__()
        self.driver = driver
        self._setup = (int(sample_rate), slowdown, num_radios)

    def __enter__(self):
        if cause := obstacle(self.driver):
            raise RuntimeError(cause)
        with ExitStack() as undo:
            undo.push(self)
            self._stand_in = _built(self.driver)
            self._make_air()
            self._make_namespace()
            for radio in range(len(self.radios)) if self.driver == "pluto" else ():
                server = self.start(self._stand_in, self._path, radio, _FIRST_PORT + radio)
                server.wait_for(lambda server=server: server.lines)
            undo.pop_all()
        return self

    def _make_air(self):
        # In memory, so that no radio waits for a disk.
        folder = "/dev/shm" if os.access("/dev/shm", os.W_OK) else None
        file = self.enter_context(tempfile.NamedTemporaryFile(dir=folder))  # noqa: SIM115
        file.truncate(sizeof(_Air))
        self._path = file.name
        self._air = air = _Air.from_buffer(mmap.mmap(file.fileno(), sizeof(_Air)))
        air.origin_ns = time.monotonic_ns()
        air.rate_hz, air.slowdown, air.num_radios = self._setup
        self.radios = air.panels[: air.num_radios]
        for radio, offset_hz in zip(self.radios, _OFFSETS_HZ, strict=False):
            radio.delay, radio.offset_hz = 50, offset_hz
        if air.slowdown > 1:
            ended = threading.Event()
            self.callback(ended.set)
            threading.Thread(target=self._keep_time, args=[ended], daemon=True).start()

    def _make_namespace(self):
        holder = Program([*_UNSHARE, "sh", "-c", "ip link set lo up && echo up && exec cat"])
        self.callback(holder.kill)
        holder.wait_for(lambda: holder.lines)
        target = f"--target={holder.process.pid}"
        self._enter = ["nsenter", target, "--user", "--net", "--preserve-credentials"]

    def _keep_time(self, ended):
        """Advance the slow clock, by only a little at a time, so that it waits for a busy host.

        This thread queues behind the others for each core in turn.
        """
        air = self._air
        os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))
        cores, before = itertools.cycle(os.sched_getaffinity(0)), time.monotonic()
        while not ended.wait(0.001):
            os.sched_setaffinity(0, {next(cores)})
            now = time.monotonic()
            air.clock += round(min(now - before, _LONGEST_STEP_S) * air.rate_hz / air.slowdown)
            before = now

    def device(self, radio):
        """A radio's address, for `--device`."""
        if self.driver == "usrp":
            return f"type=soapy,driver=bench,air={self._path},radio={radio}"
        return f"ip:127.0.0.1:{_FIRST_PORT + radio}"

    def start(self, *command, **options):
        """Start any program in the bench's namespace. The options are Popen's."""
        environment = os.environ | {"SOAPY_SDR_PLUGIN_PATH": str(self._stand_in.parent)}
        if self.driver == "pluto" and self._air.slowdown > 1:
            environment |= {"LD_PRELOAD": str(_built("clock")), "BENCH_AIR": self._path}
        program = Program([*self._enter, *map(str, command)], env=environment, **options)
        self.callback(program.kill)
        return program

    def python(self, *arguments, **options):
        return self.start(sys.executable, *arguments, **options)

    def node(self, radio, line, *, feed=None, **options):
        """Start `gr_oac sensor ...` or `gr_oac uav ...` on a radio, and give it a line of input."""
        command, *flags = shlex.split(line)
        on_radio = ["--radio", self.driver, "--device", self.device(radio)]
        words = [command, *on_radio, "--frequency", FREQUENCY_HZ, *flags]
        program = self.start(*commands.GR_OAC, *words, **options)
        if feed:
            program.feed(feed)
        return program


def bench_for(driver, **settings):
    """A `Bench` for a test, which is skipped where there can be none."""
    if cause := obstacle(driver):
        pytest.skip(cause)
    # A held round allows a host three times as long as a timed one.
    return Bench(driver, **{"slowdown": {"usrp": 12, "pluto": 6}[driver], **settings})
