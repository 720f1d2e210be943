# SPDX-License-Identifier: MIT
"""Runs inside gdb: has it report a stop only after what the kernel printed before that stop.

`ptmetal debug` copies the kernel's output in rounds, and in them echoes what it gets on a socket.
"""

import os
import socket
from contextlib import suppress

import gdb  # type: ignore[import]

PATIENCE_SECONDS = 5

echo = socket.socket(fileno=int(os.environ.pop("PTMETAL_ECHO_FD")))
echo.settimeout(PATIENCE_SECONDS)


def await_kernel_output() -> None:
    """The first echo may overtake the output of its round. The second is from a later round."""
    with suppress(OSError):
        for _ in range(2):
            echo.send(b".")
            echo.recv(64)


# Python's stop event would come after gdb's report. A hook of the user's own stays.
if "hook-stop" not in gdb.execute("help user-defined", to_string=True):
    gdb.execute("define hook-stop\npython await_kernel_output()\nend")
