# SPDX-License-Identifier: MIT
"""run a program on this host and write its allocation calls as a heap script

Every program that COMMAND starts is recorded too. FILE gets the one that made
the most calls, shells aside; the others get FILE.PID. The exit status is that
of COMMAND.
"""

import argparse
import contextlib
import ctypes
import fcntl
import os
import re
import shlex
import signal
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from .. import Failure, paths
from ..machine import PROFILES

SHELLS = {"sh", "ash", "bash", "dash", "ksh", "zsh", "fish", "csh", "tcsh"}
TITLE = re.compile(rb"# The allocation calls of (.*?)\.?\n")
LISTED_MAX = 10
PR_SET_CHILD_SUBREAPER = 36
FROM_TERMINAL = signal.SIGINT, signal.SIGQUIT  # the command gets these itself
PASSED_ON = signal.SIGTERM, signal.SIGHUP


@dataclass
class Recording:
    path: Path
    program: str
    calls: int

    def __str__(self) -> str:
        return f"{self.path}: {self.calls} calls of {self.program}"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s [-o FILE] [-f] [--profile PROFILE] -- COMMAND [ARGUMENT ...]"
    parser.add_argument("-o", "--output", metavar="FILE", help="default: PROGRAM.heap")
    parser.add_argument("-f", "--force", action="store_true", help="replace FILE if it exists")
    parser.add_argument("--profile", choices=PROFILES, help="the policy that COMMAND runs on")
    parser.add_argument("command", nargs=argparse.REMAINDER, metavar="COMMAND",
                        help="the program, and its arguments")


def tell(message: str) -> None:
    print(f"ptmetal: {message}", file=sys.stderr)


def claim(output: Path, force: bool) -> BinaryIO:
    """While we hold the lock, the library sends each program's calls to FILE.PID."""
    if output.exists() and not output.is_file():
        raise Failure(f"{output} is not a regular file")
    try:
        file = output.open("ab")
    except OSError as error:
        raise Failure(f"cannot record to {output}: {error.strerror}") from error
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise Failure(f"another program is recording to {output}") from None
    if file.tell() and not force:
        raise Failure(f"{output} exists; choose another name with -o, or replace it with -f")
    return file


def siblings(output: Path) -> set[Path]:
    pattern = re.compile(re.escape(output.name) + r"(\.\d+){1,2}")
    return {path for path in output.parent.iterdir() if pattern.fullmatch(path.name)}


def read_recording(path: Path) -> Recording:
    with path.open("rb") as file:
        title = TITLE.fullmatch(file.readline())
        return Recording(path, os.fsdecode(title[1]) if title else "?", sum(1 for _ in file))


def has_children() -> bool:
    try:
        while os.waitpid(-1, os.WNOHANG)[0]:
            pass
    except ChildProcessError:
        return False
    return True


def wait_for_command(pid: int) -> int:
    """A signal ends the command and not us, so that its recording is put in place."""
    for number in FROM_TERMINAL:
        signal.signal(number, signal.SIG_IGN)
    for number in PASSED_ON:
        signal.signal(number, lambda got, _: os.kill(pid, got))
    signal.pthread_sigmask(signal.SIG_UNBLOCK, FROM_TERMINAL + PASSED_ON)
    while (ended := os.wait())[0] != pid:
        pass
    for number in FROM_TERMINAL + PASSED_ON:
        signal.signal(number, signal.default_int_handler)
    status = os.waitstatus_to_exitcode(ended[1])
    return status if status >= 0 else 128 - status


def wait_for_orphans() -> None:
    """What a wrapper leaves running in the background may be the very program that is wanted."""
    with contextlib.suppress(ChildProcessError, KeyboardInterrupt):
        if has_children():
            tell("waiting for the programs that still run; Ctrl-C ends the wait")
        while True:
            os.wait()


def run(command: list[str], settings: dict[str, str]) -> int:
    # A child from the shell's >(...) will not end before we do.
    may_wait = not has_children()
    ctypes.CDLL(None).prctl(PR_SET_CHILD_SUBREAPER, ctypes.c_ulong(1), 0, 0, 0)
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, FROM_TERMINAL + PASSED_ON)
    try:
        pid = os.posix_spawnp(command[0], command, os.environ | settings, setsigmask=mask,
                              setsigdef=[signal.SIGPIPE, signal.SIGXFSZ])
    except OSError as error:
        raise Failure(f"cannot run {command[0]}: {error.strerror}") from error
    status = wait_for_command(pid)
    if may_wait:
        wait_for_orphans()
    return status


def run_recorded(command: list[str], output: Path, profile: str | None) -> int:
    library = paths.library()
    with tempfile.TemporaryDirectory(prefix="ptmetal-") as folder:
        # LD_PRELOAD has no way to quote these.
        if re.search(r"[ :]", str(library)):
            Path(folder, library.name).symlink_to(library)
            library = Path(folder, library.name)
        settings = {
            "LD_PRELOAD": f"{library} {os.environ.get('LD_PRELOAD', '')}".strip(),
            "PTMETAL_RECORD": str(output.absolute()),
        }
        return run(command, settings | ({"PTMETAL_PROFILE": profile} if profile else {}))


def put_in_place(recordings: list[Recording], output: Path) -> None:
    recordings.sort(key=lambda each: (each.program in SHELLS, -each.calls))
    recordings[0].path = recordings[0].path.replace(output)
    for recording in recordings[:LISTED_MAX]:
        tell(str(recording))
    if len(recordings) > LISTED_MAX:
        tell(f"and {len(recordings) - LISTED_MAX} more in {output}.*")
    tell(f"to run it in the kernel: ptmetal replay {shlex.quote(str(output))}")


def main(arguments: argparse.Namespace) -> int:
    command = arguments.command[arguments.command[:1] == ["--"]:]
    if not command or not command[0]:
        raise Failure("no command was given; name one, as in `ptmetal record -- ls -l`")
    output = Path(arguments.output or f"{Path(command[0]).name}.heap")
    if output.is_symlink():
        output = output.resolve()
    with claim(output, arguments.force):
        try:
            older = siblings(output)
            status = run_recorded(command, output, arguments.profile)
            recordings = [read_recording(path) for path in sorted(siblings(output) - older)]
            if not recordings:
                raise Failure(f"nothing was recorded: {command[0]} did not load the library; "
                              "a static, 32-bit or setuid program does not")
            put_in_place(recordings, output)
        finally:
            if not output.stat().st_size:
                output.unlink()
    return status
