"""Simulated devices in another process, so that their CPU time and memory are not counted as ours."""

import asyncio
import json
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import AsyncExitStack, contextmanager
from pathlib import Path
from typing import Any

from modbus_equipment_tools.simulator import Bus

from .specimens import SPECIMENS, Specimen


class RemoteSimulator:
    """Each device is unit 1 behind an RTU-over-TCP gateway of its own."""

    def __init__(self, process: subprocess.Popen[str]) -> None:
        self._process = process
        self.ports: list[int] = self._ask("ports")

    def start_jitter(self) -> None:
        self._ask("jitter")

    def take_points_read(self) -> int:
        """Return how many points have been read since the last call."""
        return int(self._ask("points"))

    def _ask(self, question: str) -> Any:
        assert self._process.stdout is not None
        print(question, file=self._process.stdin, flush=True)
        return json.loads(self._process.stdout.readline())


@contextmanager
def remote_simulator(specimens: Sequence[Specimen]) -> Iterator[RemoteSimulator]:
    """Serve these devices. The process ends when its input does."""
    command = [sys.executable, "-m", "benchmarks.remote_simulator", *(specimen.name for specimen in specimens)]
    root = Path(__file__).parents[1]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, cwd=root) as process:
        yield RemoteSimulator(process)


async def _serve(specimens: Sequence[Specimen]) -> None:
    devices = [(specimen, specimen.build(f"BENCH{number:05}")) for number, specimen in enumerate(specimens)]
    async with AsyncExitStack() as stack:
        ports = []
        for specimen, device in devices:
            bus = Bus({1: device}, baudrate=specimen.baudrate, bits_per_character=specimen.bits_per_character)
            ports.append(await (await stack.enter_async_context(bus)).serve_rtu_over_tcp())
        while question := (await asyncio.to_thread(sys.stdin.readline)).strip():
            points = 0
            for specimen, device in devices:
                if question == "jitter":
                    device.jitter = True
                elif question == "points":
                    points += sum(len(specimen.points_read_by(request)) for request in device.requests)
                    device.requests.clear()
            print(json.dumps(ports if question == "ports" else points), flush=True)


if __name__ == "__main__":
    asyncio.run(_serve([SPECIMENS[name] for name in sys.argv[1:]]))
