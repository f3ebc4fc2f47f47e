"""`modbus-equipment demo`: Home Assistant with simulated equipment, until Ctrl-C."""

import argparse
import asyncio
import logging
import signal
from contextlib import suppress

from aiohttp import ClientError

from ..cli import CommandError
from ..instance import NEWEST_VERSION, InstanceError, PortError
from ..simulator.bus import LOOPBACK
from .dashboards import url_path
from .site import Site, open_site

DEFAULT_PORT = 8123


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Describe the command line."""
    parser.add_argument(
        "--port",
        type=int,
        default=DEFAULT_PORT,
        help=f"Home Assistant's port on {LOOPBACK}, or 0 for any free one (default: {DEFAULT_PORT})",
    )


async def run(args: argparse.Namespace) -> int:
    """Run until cancelled, or until Home Assistant is shut down from its own menu."""
    if not 0 <= args.port <= 0xFFFF:
        raise CommandError("--port must be from 0 to 65535")
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    if (task := asyncio.current_task()) and signal.getsignal(signal.SIGHUP) is not signal.SIG_IGN:
        # Closing the terminal must clean up as Ctrl-C does, unless `nohup` says to go on.
        asyncio.get_running_loop().add_signal_handler(signal.SIGHUP, task.cancel)

    print(f"Starting Home Assistant {NEWEST_VERSION} with simulated equipment...", flush=True)
    try:
        with suppress(asyncio.CancelledError):  # the normal way to stop
            async with open_site(args.port) as site:
                print(_welcome(site), flush=True)
                await site.run()
    except PortError as error:
        raise CommandError(f"{error}; choose another with --port") from None
    except (InstanceError, ClientError) as error:
        raise CommandError(str(error)) from None
    return 0


def _welcome(site: Site) -> str:
    instance = site.instance
    return f"""
Open this link, which signs you in:

    {instance.login_url(url_path(site.exhibits[0]))}

Or sign in at {instance.url} as {instance.owner.username} with the password {instance.owner.password}

Each dashboard has switches that cut the mains, cause a fault or pull the data cable.
A shutdown is due within a minute of a cut. The UPS group rides out the loss of one UPS, and has a drill to try.
To add a device yourself, there is a spare one on Modbus TCP at {LOOPBACK}:{site.spare_port}.
Settings > Dashboards > Add dashboard > Modbus Equipment shows all devices, and those that you add.
The Socomec UPS serves NUT clients. Try: upsc ups@{LOOPBACK}:{site.nut_port}
Ctrl-C stops the demo and deletes its data."""
