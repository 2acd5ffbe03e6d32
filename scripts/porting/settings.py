# SPDX-License-Identifier: GPL-2.0-only
"""Whether a pool's flags, its constructor and the time of its creation can be honoured."""
from __future__ import annotations

import re
from typing import Iterator

from .declarations import Function, Kind, declarations_of
from .flow import Flow, Node, is_in_initializer, operand_start
from .pools import ALLOCS, Backing, Pool
from .program import Place
from .source import Call, Span

CHARGED = {"SLAB_ACCOUNT", "__GFP_ACCOUNT", "GFP_KERNEL_ACCOUNT"}
ZONED = {"SLAB_CACHE_DMA", "SLAB_CACHE_DMA32", "GFP_DMA", "GFP_DMA32", "__GFP_DMA", "__GFP_DMA32"}
DEBUGGING = {"SLAB_POISON", "SLAB_RED_ZONE", "SLAB_STORE_USER", "SLAB_CONSISTENCY_CHECKS"}
SLEEPING = re.compile(r"GFP_(KERNEL|NOFS|NOIO)|mutex_lock\w*|msleep\w*|down(_read|_write)?")
SPINLOCK = re.compile(r"(raw_)?(spin|read|write|rcu_read)_(un)?lock(_bh|_irq\w*)?")
PLAIN_FLAG = re.compile(r"_*GFP_\w+|SLAB_\w+")
ZERO_COPY = {"sendpage_ok", "sendpages_ok", "MSG_SPLICE_PAGES", "PageSlab", "folio_test_slab"}
EARLY_INITCALL = re.compile(r"(early|pure|core|postcore|arch|subsys)_initcall(_sync)?")
# Among the words behind some flags: they may also come from code that is not in these files.
FROM_OUTSIDE = "from outside"


def seems_atomic(call: Call) -> bool:
    """In an RCU callback, or under a spinlock that its own function has taken."""
    function = declarations_of(call.source).function_at(call.at)
    if not function or function.body is None:
        return False
    locks = [word for word in call.source.words[function.body.start:call.at] if SPINLOCK.fullmatch(word)]
    return any(each.type.base == "struct rcu_head" for each in function.parameters) or \
        bool(locks and "unlock" not in locks[-1])


class SettingsCheck:
    def __init__(self, flow: Flow) -> None:
        self.flow, self.program = flow, flow.program

    def judge(self, pool: Pool) -> None:
        if pool.objections:
            return
        for made in pool.creations:
            self.judge_time(pool, made.call)
            if made.gfp and "GFP_KERNEL" not in self.judge_flags(pool, made.call, made.gfp):
                pool.object(made.call, "it is created with less than GFP_KERNEL")
            if made.backing is Backing.SLAB:
                self.judge_cache(pool, made.call)
        for call in pool.calls_among(ALLOCS) if pool.backing is not Backing.DMA else ():
            self.judge_flags(pool, call, call.arguments[1])
        for call in filter(seems_atomic, pool.calls_among({"mempool_destroy", "mempool_exit"})):
            pool.object(call, "it may be destroyed where nothing can sleep")
        for call in self.program.calls("MODULE_LICENSE", self.program.own):
            if any(word[0] == '"' and "GPL" not in word for word in self.words_behind(call.span, set())):
                pool.object(call, "buddy's symbols are for modules under the GPL")
        if pool.creations and pool.backing not in (Backing.DMA, Backing.PAGE_RESERVE) and any(
                ZERO_COPY & source.vocabulary for source in pool.sources):
            pool.note(pool.creations[0].call, "sendpage_ok() is now true of its objects, so do not free one "
                      "that the network may still hold")

    def words_behind(self, span: Span, seen: set[Place]) -> Iterator[str]:
        """The names and strings that go into a value, through variables, macros and calls. What is masked off does not."""
        source, masked_until = span.source, 0
        for at in range(span.start, span.end):
            if source.words[at] == "~":
                masked_until = max(source.partner(at + 1), at + 1)
            if source.words[at][0] == '"':
                yield source.words[at]
            if at <= masked_until or not source.words[at].isidentifier() or source.words[at + 1] in ("->", "."):
                continue
            yield source.words[at]
            operand = Call(source, at).span if source.words[at + 1] == "(" else \
                Span(source, operand_start(source, at), at + 1)
            value = self.program.value(operand)
            if value.type.depth or value.type.base == "bool":
                continue
            for place in (place for place in value.places if place not in seen):
                seen.add(place)
                if (place.kind is Kind.PARAMETER and self.flow.other_mentions(place)) or \
                        (len(value.places) == 1 and not self.program.declarations(place)):
                    yield FROM_OUTSIDE
                for origin, _ in self.flow.sources_of(Node(place, 0)):
                    yield from self.words_behind(origin, seen)

    def stray_flags(self, pool: Pool) -> Iterator[str]:
        """Those that are put where words_behind() does not look: in a table, an enum, or through a pointer."""
        for source in {each for used in pool.sources for each in self.program.closure(used)}:
            for word, at in ((word, at) for word in CHARGED | ZONED for at in source.find(word)):
                start = at
                while source.words[start - 1] not in (";", "{", "}", "#{"):
                    start -= 1
                is_argument = source.words[source.tokens.parent[at] - 1].isidentifier() and \
                    source.words[source.tokens.parent[at]] == "("
                if not is_argument and (is_in_initializer(source, at) or {"*", "["} & set(source.words[start:at])):
                    yield word

    def judge_flags(self, pool: Pool, call: Call, flags: Span) -> set[str]:
        words = set(self.words_behind(flags, set()))
        if not all(map(PLAIN_FLAG.fullmatch, words)):
            words.update(self.stray_flags(pool))
        if words & CHARGED:
            pool.object(call, f"it is charged to cgroups, by {min(words & CHARGED)}")
        elif words & ZONED:
            pool.object(call, f"it asks for a DMA zone, by {min(words & ZONED)}")
        elif FROM_OUTSIDE in words and call.name in ALLOCS:
            pool.note(call, "these gfp flags come from other code; a cgroup's charge or a DMA zone among them "
                      "would be logged and not honoured")
        elif FROM_OUTSIDE in words:
            pool.object(call, "its flags come from outside these files")
        return words

    def judge_cache(self, pool: Pool, call: Call) -> None:
        words = self.judge_flags(pool, call, call.arguments[1 if call.name == "KMEM_CACHE" else 3])
        if words & DEBUGGING:
            pool.note(call, f"{min(words & DEBUGGING)} gives it all of BUDDY_DEBUG, and no magazines")
        for place in self.program.value(call.arguments[-1]).places if call.name != "KMEM_CACHE" else ():
            for constructor in self.flow.definitions(place) if place.kind is Kind.RESULT else ():
                if self.may_sleep(constructor, set()):
                    pool.object(call, "its constructor may sleep")

    def may_sleep(self, function: Function, seen: set[Function]) -> bool:
        body = function.body
        if not body or function in seen:
            return False
        seen.add(function)
        callees = (found.function for at in range(body.start, body.end) if body.source.words[at + 1] == "("
                   for found in self.program.lookup(body.source, at) if found.kind is Kind.RESULT and found.function)
        return any(map(SLEEPING.fullmatch, body.words)) or any(self.may_sleep(each, seen) for each in callees)

    def judge_time(self, pool: Pool, creation: Call) -> None:
        """Built in, buddy starts as a subsys_initcall. So go up through the callers."""
        waiting, seen = [creation], set()
        while waiting:
            call = waiting.pop()
            function = declarations_of(call.source).function_at(call.at)
            if not function or not function.result.name or function in seen:
                continue
            seen.add(function)
            place = self.program.place_of(function.result)
            mentions = self.flow.other_mentions(place)
            waiting += self.flow.callers(place)
            if "__init" in function.result.qualifiers and not mentions and not self.flow.callers(place):
                pool.object(function.result, f"the kernel calls {place.name}() while it boots, perhaps before buddy starts")
            for word in {span.source.words[span.start - 2] for span in mentions}:
                if EARLY_INITCALL.fullmatch(word) and not any(self.program.calls("MODULE_LICENSE", self.program.own)):
                    pool.object(creation, "it is made while the kernel boots, perhaps before buddy starts")
                elif EARLY_INITCALL.fullmatch(word):
                    pool.note(creation, f"it is made in a {word}, so this code must be a module: "
                              "built in, it may run before buddy has started")
