# SPDX-License-Identifier: MIT
"""`ptmetal compare`. The kernels give every figure; this package only arranges them.

trace       boots one kernel and reads its record
layout      that kernel's constants, bins and tables of requests
comparison  both kernels' records, and where they part
text, page  the two outputs; the page's parts are in assets/
source      the script's lines, for showing
"""
