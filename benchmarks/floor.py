"""The least that polling through pymodbus costs: the fewest reads, the vendor's pause, and nothing else."""

import asyncio
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from enum import StrEnum

from pymodbus import FramerType
from pymodbus.client import AsyncModbusTcpClient

from modbus_equipment_tools.simulator import Table

from .specimens import Specimen


class Floor(StrEnum):
    """Waking the process costs more than a request does, so it matters whether devices are read at one moment."""

    TOGETHER = "together"
    APART = "apart"


async def _poll(specimen: Specimen, port: int, period: float, next_round: float) -> None:
    loop = asyncio.get_running_loop()
    reads, pause = specimen.fewest_reads(), specimen.build("").pause
    async with AsyncModbusTcpClient("127.0.0.1", port=port, framer=FramerType.RTU, retries=0) as client:
        read_from = {
            Table.COIL: client.read_coils,
            Table.DISCRETE: client.read_discrete_inputs,
            Table.HOLDING: client.read_holding_registers,
            Table.INPUT: client.read_input_registers,
        }
        while True:
            for read in reads:
                await asyncio.sleep(next_round - loop.time() if read is reads[0] else pause)
                if (await read_from[read.table](read.address, count=read.length)).isError():
                    raise RuntimeError(f"{read} was refused")
            next_round += period


@asynccontextmanager
async def bare_polling(specimen: Specimen, ports: Sequence[int], floor: Floor, period: float) -> AsyncIterator[None]:
    """Read unit 1 on each port, and throw the replies away."""
    start = asyncio.get_running_loop().time() + period
    gap = period / len(ports) if floor is Floor.APART else 0
    tasks = [asyncio.create_task(_poll(specimen, port, period, start + n * gap)) for n, port in enumerate(ports)]
    try:
        yield
        for task in tasks:
            if task.done():
                task.result()
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
