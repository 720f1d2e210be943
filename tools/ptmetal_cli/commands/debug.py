# SPDX-License-Identifier: MIT
"""start the kernel halted, with gdb attached

`continue` runs the demo, or the script, until the kernel ends or panics. Whenever
it is stopped, `heap`, `bins` and the other views work; `help ptmetal` lists them.
"""

import argparse
import os
import shutil
import signal
import subprocess
import threading
import time
from pathlib import Path

from .. import Failure, machine, paths, qemu, script

SOCKET_FILE = "gdb"
GDB_SCRIPT = Path(__file__).resolve().parent.parent / "gdb_views.py"
POLL_SECONDS = 0.01


def add_arguments(parser: argparse.ArgumentParser) -> None:
    machine.add_arguments(parser, cpus=4, memory="256M")
    parser.add_argument("--script", help="a heap script to run in place of the demo")
    parser.add_argument("gdb_arguments", nargs="*", help="for gdb, after --")


def find_gdb() -> str:
    path = shutil.which("gdb")
    if not path:
        raise Failure("gdb is not on the PATH; install it (Debian: gdb)")
    return path


def run_gdb(gdb: str, symbols: Path, socket: Path, arguments: list[str]) -> int:
    command = [
        *(gdb, "--quiet", str(symbols), "-x", str(GDB_SCRIPT)),
        *("-ex", f"target remote {socket}", "-ex", "ptmetal", *arguments),
    ]
    # Ctrl-C is for gdb. Unlike SIG_IGN, a handler is not passed on to it.
    signal.signal(signal.SIGINT, lambda *_: None)
    with subprocess.Popen(command) as process:
        try:
            return process.wait()
        finally:
            process.terminate()


def main(arguments: argparse.Namespace) -> int:
    chosen = machine.from_arguments(arguments)
    gdb = find_gdb()
    source = None if arguments.script is None else script.read(arguments.script)
    image = paths.image(chosen.arch, chosen.debug, "ptmetal.img")
    symbols = paths.image(chosen.arch, chosen.debug, "ptmetal.elf")
    parameters = ["run=replay" if source else "run=demo", "output=virtio"]
    options = [*qemu.VIRTIO_CONSOLE, "-S", "-gdb", f"unix:{SOCKET_FILE},server=on,wait=off"]
    module = source.text if source else None
    with qemu.launch(chosen, image, parameters, module, options) as running:
        sinks = running.sinks(script.writer(script.STDOUT), script.writer(script.STDERR))
        relay = threading.Thread(target=qemu.relay, args=(sinks, None, None), daemon=True)
        relay.start()
        try:
            while not os.path.exists(running.folder / SOCKET_FILE):
                if running.process.poll() is not None:
                    raise Failure(qemu.Outcome.QEMU_FAILED.value)
                time.sleep(POLL_SECONDS)
            return run_gdb(gdb, symbols, running.folder / SOCKET_FILE, arguments.gdb_arguments)
        finally:
            running.process.kill()
            relay.join()
