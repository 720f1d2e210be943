# SPDX-License-Identifier: MIT
"""run a heap script in the kernel and print its answers

Standard output gets the answers and nothing else. A wrong line, or a mistake
that the allocator catches, is reported on standard error, with exit status 1.
"""

import argparse

from .. import machine, script, terminal


def add_arguments(parser: argparse.ArgumentParser) -> None:
    # QEMU only takes from the host what the script touches.
    machine.add_arguments(parser, cpus=1, memory="3G")
    parser.add_argument("script", help="the heap script, or - for standard input")


def main(arguments: argparse.Namespace) -> int:
    chosen = machine.from_arguments(arguments)
    parameters = ["run=replay", "errors=debugcon", *terminal.colour_parameters()]
    return 0 if script.run(chosen, script.read(arguments.script), parameters) else 1
