# SPDX-License-Identifier: MIT
"""boot the kernel and show the allocator at work

It replays the allocation calls of SQLite, and then lets all CPUs allocate and
free at once.
"""

import argparse

from .. import machine, paths, script


def add_arguments(parser: argparse.ArgumentParser) -> None:
    machine.add_arguments(parser, cpus=4, memory="256M")


def main(arguments: argparse.Namespace) -> int:
    chosen = machine.from_arguments(arguments)
    demo = script.read(str(paths.SCRIPTS / "sqlite.heap"))
    return 0 if script.run(chosen, demo, ["run=demo"]) else 1
