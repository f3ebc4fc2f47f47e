"""The commands stop when they are told to. tests/e2e/test_wheel.py has the demo with its Home Assistant."""

import os
import signal
import subprocess
import sys

import psutil
import pytest

# Started from Python, because a shell cannot undo a SIGINT that this test run was started to ignore.
LAUNCHER = """
import signal, sys
from modbus_equipment_tools import cli
signal.signal(signal.SIGINT, {})
sys.exit(cli.main())
"""
SLOW_INSTALLER = """
from modbus_equipment_tools.instance import environment
environment.find_uv_bin = lambda: {!r}
"""


@pytest.fixture
def launch(pytestconfig):
    started = []

    def start(script, *arguments):
        command = [sys.executable, "-c", script, *arguments]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        started.append(subprocess.Popen(command, cwd=pytestconfig.rootpath, text=True, **pipes))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.communicate()


@pytest.mark.parametrize(
    ("sigint", "sent"),
    [
        ("signal.default_int_handler", signal.SIGINT),
        ("signal.SIG_IGN", signal.SIGINT),
        ("signal.SIG_IGN", signal.SIGTERM),
    ],
)
def test_the_simulator_stops_however_it_was_started(launch, sigint, sent):
    simulator = launch(LAUNCHER.format(sigint), "simulate", "xvent", "--port", "0")
    assert "Listening" in simulator.stdout.readline() + simulator.stdout.readline()
    simulator.send_signal(sent)
    _, errors = simulator.communicate(timeout=30)
    assert (simulator.returncode, errors) == (0, "")


def test_sigterm_stops_the_demo_while_it_installs_home_assistant(launch, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    os.mkfifo(pid_pipe := tmp_path / "pid")
    installer = tmp_path / "uv"
    installer.write_text(f"#!/bin/sh\necho $$ > '{pid_pipe}'\nexec sleep 100\n")
    installer.chmod(0o700)
    demo = launch(SLOW_INSTALLER.format(str(installer)) + LAUNCHER.format("signal.SIG_IGN"), "demo", "--port", "0")
    pid = int(pid_pipe.read_text())

    demo.terminate()
    demo.communicate(timeout=30)

    assert (demo.returncode, psutil.pid_exists(pid)) == (0, False)
    assert not list(tmp_path.rglob(".complete"))
