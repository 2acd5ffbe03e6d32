# SPDX-License-Identifier: GPL-2.0-only
"""Sphinx settings. scripts/docs says where the kernel's kernel-doc is."""
import os
import sys

kernel_source: str = os.environ["KERNEL_SOURCE"]
sys.path.insert(0, f"{kernel_source}/Documentation/sphinx")

project: str = "buddy"
extensions: list[str] = ["kerneldoc"]
kerneldoc_bin: str = f"{kernel_source}/scripts/kernel-doc"
kerneldoc_srctree: str = os.environ["srctree"]
primary_domain: str = "c"
highlight_language: str = "none"
html_show_copyright: bool = False
