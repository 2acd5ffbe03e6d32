# SPDX-License-Identifier: GPL-2.0-only
"""Going backwards from a free, to where its pointer may have come from."""
from __future__ import annotations

import re
from typing import Iterator

from .declarations import Kind
from .flow import Flow, Node, alternatives, nodes_of
from .program import CONTAINING, Value
from .source import Span

# These keep a pointer, and give it back untyped.
CONTAINER = re.compile(r"(_*xa|idr|radix_tree|mt|mtree|mas|ptr_ring|kfifo|btree|devm_add|rhashtable|rhltable)_\w+"
                       r"|\w+_[gs]et_\w*(data|priv)\w*")
# So do the kernel's fields of such a name.
OPAQUE_FIELD = re.compile(r"context|cookie|arg|\w*priv(ate)?|(\w+_)?data")


def is_untyped(value: Value) -> bool:
    return value.type.base in ("void", "")


def behind(flow: Flow, span: Span, only_untyped: bool) -> Iterator[Span]:
    """An expression's operands, those that are assigned or passed to them, and so on."""
    waiting, seen = list(alternatives(span)), set[Node]()
    while waiting:
        span = waiting.pop()
        yield span
        value = flow.program.value(span)
        for node in nodes_of(value, 0) if is_untyped(value) or not only_untyped else ():
            # A field of the kernel's, or one of no known structure, would lead everywhere.
            if node not in seen and not node.levels and len(value.places) == 1 and flow.program.declarations(node.place):
                seen.add(node)
                waiting += (origin for origin, levels in flow.origins(node) if not levels)


def is_handed_back(flow: Flow, span: Span) -> bool:
    """Whether it may be a pointer that the driver gave the kernel to keep."""
    for value in filter(is_untyped, map(flow.program.value, behind(flow, span, only_untyped=True))):
        if value.call and CONTAINER.fullmatch(value.call.name):
            return True
        for place in value.places:
            if flow.other_mentions(place) if place.kind is Kind.PARAMETER else (
                    place.kind is Kind.FIELD and not place.scope and OPAQUE_FIELD.fullmatch(place.name)):
                return True
    return False


def may_be_foreign(flow: Flow, span: Span, allocations: set[Span]) -> bool:
    """Whether it may come from other code than these allocations and the driver's own lists."""
    for origin in behind(flow, span, only_untyped=False):
        value = flow.program.value(origin)
        if value.call and not value.places and value.call.span not in allocations and not (
                value.call.name == "ERR_PTR" or CONTAINING.fullmatch(value.call.name) or
                CONTAINER.fullmatch(value.call.name)):
            return True
        for place in value.places:
            if (place.kind is Kind.RESULT and not flow.definitions(place)) or (
                    place.kind is Kind.PARAMETER and flow.exports(place)):
                return True
    return False
