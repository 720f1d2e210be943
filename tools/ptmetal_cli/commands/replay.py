# SPDX-License-Identifier: MIT
"""run a heap script in the kernel and print its answers

Standard output gets the answers and nothing else. A wrong line, or a mistake
that the allocator catches, is reported on standard error, with exit status 1.
Without --cpus, a script that has the word "cpu" gets 4.
"""

import argparse

from .. import machine, script, terminal


def add_arguments(parser: argparse.ArgumentParser) -> None:
    # QEMU only takes from the host what the script touches.
    machine.add_arguments(parser, cpus=1, memory="3G")
    parser.set_defaults(cpus=None)
    parser.add_argument("script", help="the heap script, or - for standard input")


def main(arguments: argparse.Namespace) -> int:
    source = script.read(arguments.script)
    if arguments.cpus is None:
        # One CPU is faster. Without its zeros, the word is the same in every encoding.
        arguments.cpus = "4" if b"cpu" in source.text.replace(b"\0", b"").lower() else "1"
    chosen = machine.from_arguments(arguments)
    parameters = ["run=replay", "errors=debugcon", *terminal.colour_parameters()]
    return 0 if script.run(chosen, source, parameters) else 1
