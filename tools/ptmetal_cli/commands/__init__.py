# SPDX-License-Identifier: MIT
"""One module for each subcommand, found by its presence here.

Its docstring is its help. It has add_arguments(parser), and main(arguments),
which returns the exit status.
"""
