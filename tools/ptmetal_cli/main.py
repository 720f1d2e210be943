# SPDX-License-Identifier: MIT
"""Finds the subcommands, runs one, and turns each way of ending into an exit status."""

import argparse
import importlib
import os
import pkgutil
import signal
import sys
from types import FrameType

from . import Failure, commands, paths


class Stopped(BaseException):
    """A signal asks us to end; raising this lets QEMU and temporary files be cleaned up."""


def stop(number: int, _frame: FrameType | None) -> None:
    raise Stopped(number)


def die_of(number: int) -> int:
    """A shell only abandons its script or pipeline if the command really dies of the signal."""
    signal.signal(number, signal.SIG_DFL)
    os.kill(os.getpid(), number)
    return 1


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="ptmetal",
        description="Run the ptmetal allocator in its kernel, under QEMU.",
        epilog="`ptmetal COMMAND --help` lists a command's options.",
    )
    parser.add_argument("--version", action="version", version=f"ptmetal {paths.version()}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for found in pkgutil.iter_modules(commands.__path__):
        module = importlib.import_module(f"{commands.__name__}.{found.name}")
        text = module.__doc__ or ""
        subparser = subparsers.add_parser(
            found.name,
            help=text.partition("\n")[0],
            description=text,
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        module.add_arguments(subparser)
        subparser.set_defaults(main=module.main)
    return parser


def main() -> int:
    for number in signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT:
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, stop)
    try:
        arguments = make_parser().parse_args()
        return int(arguments.main(arguments))
    except Stopped as stopped:
        return die_of(stopped.args[0])
    except BrokenPipeError:
        return die_of(signal.SIGPIPE)
    except (Failure, OSError) as failure:
        print(f"ptmetal: {failure}", file=sys.stderr)
        return 1
