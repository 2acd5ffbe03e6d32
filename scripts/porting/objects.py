# SPDX-License-Identifier: GPL-2.0-only
"""Only its own cache can free one of our objects, where the kernel has other ways.

So each free that may get an object is looked at: one that the object is seen to reach, and one of
anything that has the object's type. The second rule covers lists, trees and container_of().
A dma_pool needs none of this, since the kernel has only one way to free its objects.
"""
from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import Iterator

from .declarations import Kind, Type, declarations_of
from .flow import Flow, How, Node, Use, alternatives, expression_around, is_in_initializer, nodes_of, operand_start
from .origins import CONTAINER, behind, is_handed_back, is_untyped, may_be_foreign
from .pools import ALLOCS, FREES, KERNEL_CALL, Backing, Pool
from .program import TRANSPARENT, named_type
from .source import Call, Source, Span, inside

HEAP_FREE = re.compile(r"kv?free(_sensitive|_const|_bulk|_link|_rcu\w*|_atomic)?|kv?realloc\w*|ksize")
HEAP_ALLOC = re.compile(r"(devm_)?k(v?[mzc]alloc\w*|v?mem(dup\w*)|v?realloc\w*|strn?dup\w*|v?asprintf\w*)|v?memdup_user\w*"
                        r"|_*v[mzc]alloc\w*|bitmap_z?alloc\w*")
CONVERTIBLE = {("kfree", 1), ("kvfree", 1), ("kfree_rcu", 2), ("kvfree_rcu", 2)}
# A function of the kernel with such a name may free what it gets, or take it for a slab's object.
MAY_FREE = re.compile(r"\w*(free|build_skb|virt_to_slab|_lru_add)\w*|\w+_(release|destroy|put)")
# With such a name, it frees what a member points to, or calls the driver back.
KEEPS_IT = re.compile(r"(kref|refcount|percpu_ref|closure|kobject|dma_fence|drm_gem_object|blk_mq)_\w+"
                      r"|(sg|ida|idr|xa|mutex|dma|skb|kfifo|sbitmap)_\w+|_*free_(irq|percpu|pages?)|vfree|\w*trace_\w+|\w+_is_\w+")
ANY_FREE = re.compile(f"{HEAP_FREE.pattern}|{MAY_FREE.pattern}")
HASH_INSERT = re.compile(r"rh(ashtable|ltable)_\w*insert\w*")
PAGE_CALL = re.compile(r"_*(alloc|free|put|release)_pages?(_node|_bulk\w*)?|folio_(alloc|put)\w*|page_(ref_)?count"
                       r"|bio_free_pages|skb_(fill_page_desc|add_rx_frag)\w*")
LINKS = {"struct list_head", "struct hlist_node", "struct llist_node", "struct rb_node"}
MAX_LEVELS = 2
# Objects that are seen in more places than this are not followed further, and their pool stays.
MAX_PLACES = 2000


@dataclass
class Reach:
    """Of the values that some calls return."""
    nodes: set[Node] = field(default_factory=set)
    types: set[str] = field(default_factory=set)
    sources: set[Source] = field(default_factory=set)
    passes: list[Use] = field(default_factory=list)
    initializers: list[Span] = field(default_factory=list)  # that list one by position


def targets_of(pool: Pool) -> set[tuple[str, ...]]:
    """The members that its objects are assigned to, as written. That tells a->x.sgl from a->y.sgl."""
    return {tuple(call.source.words[operand_start(call.source, call.at - 2):call.at - 1])
            for call in pool.calls_among(ALLOCS)
            if call.source.words[call.at - 1] == "=" and call.source.words[call.at - 3] == "."}


class ObjectCheck:
    def __init__(self, flow: Flow, pools: list[Pool]) -> None:
        self.flow, self.program = flow, flow.program
        self.reaches = {pool: self.reach_of(pool) for pool in pools if pool.backing not in (None, Backing.DMA)}

    def judge(self, pool: Pool) -> None:
        if pool not in self.reaches or pool.objections:
            return
        if len(self.reaches[pool].nodes) > MAX_PLACES:
            pool.object(pool.creations[0].call, "its objects reach too many places to be followed")
            return
        peers = self.witnesses(pool)
        self.judge_sharing(pool)
        if pool.backing is Backing.PAGE_RESERVE:
            for call in self.program.calls_matching(PAGE_CALL, peers):
                pool.object(call, f"its pages may be mixed with those of {call.name}()")
        else:
            self.judge_frees(pool, peers)
        if pool.backing is Backing.KMALLOC_RESERVE and (source := self.heap_source(pool, peers)):
            pool.object(source, f"memory from {source.name}() may be freed to it")
        allocs, frees = pool.calls_among(ALLOCS), pool.calls_among(FREES) + pool.heap_frees
        if bool(allocs) != bool(frees):
            pool.object((allocs or frees)[0], "its objects are allocated or freed outside these files")

    def knowing(self, pool: Pool, types: set[str]) -> set[Source]:
        """The driver's own files, and those that know one of these types or a handle of the pool."""
        known = {each for source in pool.sources for each in self.program.related(source)}
        defining = {found.source for base in self.with_first_members(types)
                    for found in self.program.members(base) if found.source in known}
        defining.update(found.source for found in pool.declarations)
        return self.program.own | {each for each in self.program.sources if defining & self.program.related(each)}

    def witnesses(self, pool: Pool) -> list[Source]:
        """Those, and the files that an object is seen to reach."""
        reach = self.reaches[pool]
        return sorted(self.knowing(pool, reach.types) | reach.sources, key=lambda source: source.path)

    def reach_of(self, pool: Pool) -> Reach:
        measured = {base for made in pool.creations for base in self.types_measured(made.call)}
        uses = [use for call in pool.calls_among(ALLOCS) for use in self.handed_out(call)]
        # Of a pool that stays anyway, only the type matters.
        reach = self.spread([] if pool.objections and measured else uses, measured, self.knowing(pool, measured))
        for call in pool.calls_among(FREES):
            freed = self.program.value(call.arguments[FREES[call.name]]).type
            reach.types.update([freed.base] * (freed.base.startswith("struct ") and freed.depth == 1))
        return reach

    def handed_out(self, call: Call) -> Iterator[Use]:
        if call.name != "kmem_cache_alloc_bulk":
            return self.flow.follow(call.span, 0)
        array = call.arguments[-1]
        return iter([Use(How.STORED, array, 1, nodes_of(self.program.value(array), 1))])

    def types_measured(self, call: Call) -> Iterator[str]:
        """By a sizeof that starts an argument."""
        if call.name == "KMEM_CACHE":
            yield "struct " + call.arguments[0].words[0]
        for argument in call.arguments:
            if argument.words[:2] == ["sizeof", "("]:
                measured = inside(call.source, argument.start + 1)
                for found in (self.program.plain(named_type(measured), call.source), self.program.value(measured).type):
                    if found.base.startswith("struct ") and not found.depth:
                        yield found.base

    def spread(self, waiting: list[Use], measured: set[str], driver: set[Source]) -> Reach:
        """A field of the kernel's, such as a bio's bi_private, does not lead out of the driver."""
        reach = Reach(types=set(measured))
        while waiting and len(reach.nodes) <= MAX_PLACES:
            use = waiting.pop()
            reach.sources.add(use.span.source)
            if use.how is How.PASSED:
                reach.passes.append(use)
            elif use.how is How.LOST and is_in_initializer(use.span.source, use.span.start):
                reach.initializers.append(use.span)
            elif use.how is How.COMPUTED and (whole := expression_around(use.span)) != use.span and \
                    self.program.value(use.span).type.base in ("void", "char", "u8", "long", ""):
                waiting += (each for each in self.flow.follow(whole, use.levels) if each.how is not How.COMPUTED)
            for node in use.nodes:
                if node not in reach.nodes and 0 <= node.levels <= MAX_LEVELS and self.admit(reach, node):
                    waiting += (each for each in self.flow.uses(node) if (
                        each.span.source in driver or self.program.declarations(node.place)) and
                        not self.reads_another(node, each, measured))
                    # What is stored through a pointer arrives wherever that pointer came from.
                    waiting += (Use(How.STORED, span, levels, nodes_of(self.program.value(span), levels))
                                for span, levels in (self.flow.origins(node) if node.levels else ()) if levels)
        return reach

    def reads_another(self, node: Node, use: Use, measured: set[str]) -> bool:
        """An untyped field or parameter may serve several types. One that is read as another holds that."""
        if not measured or node.place.kind not in (Kind.FIELD, Kind.PARAMETER) or \
                self.program.value_of(self.program.declarations(node.place)).type.base.startswith("struct "):
            return False
        read_as = [self.program.value(use.span).type.base, *(
            self.program.value_of(self.program.declarations(each.place)).type.base for each in use.nodes[:1])]
        return any(base.startswith("struct ") and not self.with_first_members({base}) & self.with_first_members(measured)
                   for base in read_as)

    def admit(self, reach: Reach, node: Node) -> bool:
        declared = self.program.value_of(self.program.declarations(node.place)).type
        if declared.base and not declared.depth and declared.base not in ("long", "u64", "uintptr_t"):
            return False
        reach.nodes.add(node)
        # A field of no known structure may have been matched by its name alone.
        if declared.base.startswith("struct ") and declared.depth == node.levels + 1 and \
                node.place.kind is not Kind.FIELD:
            reach.types.add(declared.base)
        return True

    def with_first_members(self, types: set[str]) -> set[str]:
        """A pointer to any of these may be the address of an object."""
        found, waiting = set(types), list(types)
        while waiting:
            for first in self.program.members(waiting.pop())[:1]:
                inner = self.program.plain(first.type, first.source)
                if inner.base.startswith("struct ") and not first.stars and inner.base not in found:
                    found.add(inner.base)
                    waiting.append(inner.base)
        return found

    def may_be_object(self, reach: Reach, span: Span, levels: int = 0) -> bool:
        types = self.with_first_members(reach.types)
        for value in map(self.program.value, [span, *alternatives(span)]):
            is_table = value.type.base in LINKS and all(
                place.kind in (Kind.FIELD, Kind.GLOBAL) for place in value.places)
            if reach.nodes.intersection(nodes_of(value, levels)) or (
                    value.type.base in types and value.type.depth == levels + 1 and not is_table):
                return True
        return False

    def judge_frees(self, pool: Pool, peers: list[Source]) -> None:
        reach = self.reaches[pool]
        is_stored = any(use.call and CONTAINER.fullmatch(use.call.name) for use in reach.passes)
        is_lent = is_stored or self.is_lent(reach, peers)
        reached = {use.call for use in reach.passes if not use.levels}
        for call in self.program.calls_matching(ANY_FREE, peers):
            is_bulk = call.name == "kfree_bulk" or call.span.words[:3] == ["kmem_cache_free_bulk", "(", "NULL"]
            if not is_bulk and not self.may_free(call):
                continue
            freed, is_heap_free = call.arguments[-is_bulk], HEAP_FREE.fullmatch(call.name)
            if call in reached or self.may_be_object(reach, freed, is_bulk) or (is_heap_free and not is_bulk and (
                    (is_stored and self.is_untyped_variable(freed)) or (is_lent and is_handed_back(self.flow, freed)) or
                    any(self.may_be_object(reach, each) for each in behind(self.flow, freed, only_untyped=True)))):
                if self.is_certain(pool, call, peers):
                    pool.heap_frees.append(call)
                    pool.note(call, f"this {call.name}() now frees to its cache, the only source of that type")
                else:
                    pool.object(call, f"its objects may be given to {call.name}()")
        for where, name in self.unnamed_frees(reach, peers):
            pool.object(where, f"its objects may be given to {name}()")
        for where in reach.initializers:
            pool.object(where, "its objects are put in an initializer, which is not followed")

    def may_free(self, call: Call) -> bool:
        """Of a call with a suspicious name: whether it is the kernel's, and none that is known to be harmless."""
        return bool(call.arguments) and call.name != "__free" and not any(
            harmless.fullmatch(call.name) for harmless in (KERNEL_CALL, KEEPS_IT, TRANSPARENT)) and \
            not any(map(self.flow.definitions, self.program.value(call.span).places))

    def is_lent(self, reach: Reach, peers: list[Source]) -> bool:
        """Whether the kernel gets an object to give to a callback of the driver's."""
        return any(place.kind is Kind.RESULT and not self.program.value(argument).call and self.flow.definitions(place)
                   for use in reach.passes if use.call for argument in use.call.arguments
                   for place in self.program.value(argument).places) or \
            any(self.mentions_object(reach, call) for call in self.program.calls_matching(HASH_INSERT, peers))

    def mentions_object(self, reach: Reach, call: Call) -> bool:
        return any(self.may_be_object(reach, call.span.part(at, at + 1)) for at in range(call.at + 2, call.span.end))

    def is_untyped_variable(self, span: Span) -> bool:
        value = self.program.value(span)
        return is_untyped(value) and all(place.kind in (Kind.LOCAL, Kind.PARAMETER) for place in value.places)

    def unnamed_frees(self, reach: Reach, peers: list[Source]) -> Iterator[tuple[Span, str]]:
        """Where the kernel's free is not called by name, or not by these files."""
        for call in self.program.calls("__free", peers):
            variable = Span(call.source, call.at - 1, call.at)
            definitions = [each for each in self.program.calls("DEFINE_FREE", peers) if each.arguments[:1] and
                           call.arguments and each.arguments[0].words == call.arguments[0].words]
            if any(HEAP_FREE.fullmatch(word) for each in [call, *definitions] for word in each.span.words) and \
                    self.may_be_object(reach, variable):
                yield variable, "kfree"
        for use in reach.passes:
            if use.call and not use.levels and any(HEAP_FREE.fullmatch(word) for word in use.call.span.words[1:]):
                yield use.span, "kfree"
        for source in peers:
            yield from ((span, span.words[0]) for span in self.free_as_a_value(source))
        fields = {node.place.name for node in reach.nodes if node.place.kind is Kind.FIELD and not node.place.scope}
        is_urb_buffer = "transfer_buffer" in fields or any(
            use.call and use.call.name.startswith("usb_fill_") and use.number < len(use.call.arguments) - 3
            for use in reach.passes)
        for word in ["platform_data"] * ("platform_data" in fields) + ["URB_FREE_BUFFER"] * is_urb_buffer:
            yield from ((Span(source, at, at + 1), "the kernel's own kfree") for source in peers for at in source.find(word))
        if "struct dma_fence" in self.with_first_members(reach.types):
            for call in self.program.calls_matching(re.compile(r"dma_fence_init\w*"), peers):
                if "release" not in call.source.vocabulary:
                    yield call.span, "dma_fence_free"
        for call in self.program.calls_matching(re.compile(r"list_lru_add\w*"), peers):
            if self.mentions_object(reach, call):
                yield call.span, call.name
        for node in reach.nodes:
            if node.place.kind is Kind.RESULT and not any(map(self.program.members, reach.types)):
                yield from ((span, "another module's kfree") for span in self.flow.exports(node.place))

    def free_as_a_value(self, source: Source) -> Iterator[Span]:
        """Where the driver keeps the kernel's free in a pointer or under another name."""
        for at in (at for name in filter(HEAP_FREE.fullmatch, source.vocabulary) for at in source.find(name)):
            around = Call(source, source.tokens.parent[at] - 1)
            is_for_kernel = source.words[around.at + 1] == "(" and not any(
                map(self.flow.definitions, self.program.value(around.span).places))
            if source.words[at + 1] != "(" and source.words[at - 1] not in ("->", ".", "goto") and not is_for_kernel \
                    and source.words[at + 1] != ":" and not self.program.lookup(source, at) and \
                    at not in declarations_of(source).at:
                yield Span(source, at, at + 1)

    def may_wander(self, pool: Pool) -> bool:
        """Whether its frees may get objects by their type alone, as from a list. Not so a scatterlist's."""
        reach = self.reaches[pool]
        return any(map(self.program.members, reach.types)) or not all(
            reach.nodes.intersection(nodes_of(self.program.value(call.arguments[FREES[call.name]]), 0))
            for call in pool.calls_among(FREES))

    def heap_source(self, pool: Pool, peers: list[Source]) -> Call | None:
        """An allocation from the heap that may be taken for one of the pool's objects."""
        reach = self.reaches[pool]
        freed = {node for call in pool.calls_among(FREES)
                 for node in nodes_of(self.program.value(call.arguments[FREES[call.name]]), 0)}
        types = reach.types if self.may_wander(pool) else set()
        for call in self.program.calls_matching(HEAP_ALLOC, peers):
            other = self.spread(list(self.flow.follow(call.span, 0)), set(self.types_measured(call)), set(peers))
            if len(other.nodes) > MAX_PLACES or other.nodes & freed or types & other.types:
                return call
        return None

    def is_certain(self, pool: Pool, call: Call, peers: list[Source]) -> bool:
        """Whether all that a free can get is from this one cache, whose handle it can name."""
        freed = self.program.value(call.arguments[0])
        handles = [node for node in pool.nodes if node.place.kind in (Kind.GLOBAL, Kind.FIELD)]
        if (call.name, len(call.arguments)) not in CONVERTIBLE or pool.backing is not Backing.SLAB or \
                len(pool.creations) != 1 or len(handles) != 1 or call.source.in_macro(call.at):
            return False
        handle, of = handles[0], freed.type.base
        return (handle.place.kind is Kind.GLOBAL and not handle.levels and freed.type == Type(of, 1) and
                self.reaches[pool].types == {of} and bool(self.program.members(of)) and
                self.can_name(handle.place.name, call) and not self.is_embedded(of) and
                not any("const" in found.qualifiers for place in freed.places
                        for found in self.program.declarations(place)) and
                not any(other is not pool and (of in reach.types or pool in other.caches)
                        for other, reach in self.reaches.items()) and
                not self.may_hold_raw_lock(call) and not self.heap_source(pool, peers) and
                not may_be_foreign(self.flow, call.arguments[0], {each.span for each in pool.calls_among(ALLOCS)}))

    @staticmethod
    def may_hold_raw_lock(call: Call) -> bool:
        """kfree_rcu() allows that, and on PREEMPT_RT our frees do not."""
        function = declarations_of(call.source).function_at(call.at)
        return bool(function and function.body and any(word.startswith("raw_spin_") for word in function.body.words))

    def can_name(self, name: str, call: Call) -> bool:
        return not declarations_of(call.source).variables(name, call.at) and any(
            found.kind is Kind.GLOBAL and found.type.base != "void" and (
                found.at < call.at if found.source is call.source else
                found.source.path.suffix == ".h" and found.source in self.program.closure(call.source))
            for found in self.program.named(name, call.source))

    def is_embedded(self, of: str) -> bool:
        """As the first member of another structure, which the heap may supply."""
        return any(members[0].type == Type(of, 0) for source in self.program.sources_with(of.split()[-1])
                   for members in declarations_of(source).members.values())

    def judge_sharing(self, pool: Pool) -> None:
        """The kernel's mempools and their cache take each other's objects. Ours share none."""
        reach, used = self.reaches[pool], {*ALLOCS, *FREES}
        for other in self.reaches if pool.calls_among(used) else ():
            calls = other.calls_among(used) if other is not pool else []
            if calls and {pool, *pool.caches} & {other, *other.caches}:
                pool.object(calls[0], f"its objects may be mixed with those of {other.names[0]}")
            elif other.backing is pool.backing in (Backing.KMALLOC_RESERVE, Backing.PAGE_RESERVE):
                known = reach if self.may_wander(other) else Reach(reach.nodes)
                for call in calls:
                    freed = call.arguments[FREES.get(call.name, 0)]
                    if call.name in FREES and self.may_be_object(known, freed) and \
                            tuple(freed.words) not in targets_of(other) - targets_of(pool):
                        pool.object(call, f"its objects may be mixed with those of {other.names[0]}")
