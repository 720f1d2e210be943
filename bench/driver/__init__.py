# SPDX-License-Identifier: MIT
"""The benchmark's driver: it runs the workloads, and makes tables and a chart of the results."""
