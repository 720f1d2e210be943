# SPDX-License-Identifier: MIT
"""The ptmetal command."""


class Failure(Exception):
    """Ends the command with a message for the user, and no traceback."""
