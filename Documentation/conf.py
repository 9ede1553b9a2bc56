# SPDX-License-Identifier: GPL-2.0
"""Sphinx's settings for the manual. Build it with `make docs`."""

import subprocess
from pathlib import Path

project = "conbinder"
author = "The conbinder authors"
release = subprocess.check_output(
    [Path(__file__).parent.parent / "packaging" / "version"], text=True
).strip()

highlight_language = "none"
html_show_copyright = False
# Options such as --json must keep their two hyphens.
smartquotes = False
