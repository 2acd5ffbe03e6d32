# SPDX-License-Identifier: GPL-2.0-only
"""Decide which of a driver's pools move, and make the new text."""
from __future__ import annotations

import re
import sys
from dataclasses import dataclass
from pathlib import Path

from .flow import Flow
from .objects import ObjectCheck
from .pools import Pool, Remark, Survey
from .program import Program
from .rewrite import rewrite
from .settings import SettingsCheck
from .source import Source

# The search for handles recurses along each chain of assignments.
sys.setrecursionlimit(20000)


@dataclass
class Port:
    program: Program
    moved: list[Pool]
    left: list[tuple[Pool, Remark]]
    texts: dict[Source, str]


def first_objection(pool: Pool) -> Remark | None:
    """Its own, or that of a pool that it is tied to."""
    group = [pool]
    for each in group:
        if each.objections:
            first = each.objections[0]
            return first if each is pool else Remark(first.source, first.at, f"{each.names[0]} stays: {first.text}")
        group += (other for other in each.ties if other not in group)
    return None


def judge_text(pool: Pool) -> None:
    """A mempool's arguments are put in another order, which a directive among them forbids."""
    for call in [*pool.calls, *(made.call for made in pool.creations)]:
        offsets = call.source.tokens.offsets
        if not all(call.arguments) or (call.name.startswith("mempool") and re.search(
                r"\n\s*#", call.source.text[offsets[call.at]:offsets[call.span.end - 1]])):
            pool.object(call, "its arguments cannot be told apart")


def port(files: list[Path], folder: Path) -> Port:
    flow = Flow(Program(files, folder))
    pools = Survey(flow).pools
    settings = SettingsCheck(flow)
    for pool in pools:
        judge_text(pool)
        settings.judge(pool)
    objects = ObjectCheck(flow, pools)
    for pool in pools:
        objects.judge(pool)
    objections = {pool: first_objection(pool) for pool in pools}
    moved = [pool for pool in pools if not objections[pool]]
    left = [(pool, why) for pool, why in objections.items() if why and pool.creations]
    return Port(flow.program, moved, left, rewrite(moved))
