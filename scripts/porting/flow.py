# SPDX-License-Identifier: GPL-2.0-only
"""Where a value goes, and where it comes from. The order of statements plays no part."""
from __future__ import annotations

import re
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cache
from typing import Iterator, NamedTuple

from .declarations import KEYWORDS, Function, Kind, declarations_of
from .program import TRANSPARENT, Place, Program, Value, is_cast
from .source import Call, Source, Span, inside

TESTS = {"!", "==", "!=", "<", ">", "<=", ">=", "&&", "||"}
ARITHMETIC = {"+", "-", "|", "&", "^", "*", "/", "%", "<<", ">>", "~"}
ASSIGNMENTS = {"=", "|=", "&=", "+=", "-=", "^="}
BOUNDS = {";", ",", "(", ")", "[", "]", "{", "}", "#{", "#}", "return", "else", *ASSIGNMENTS}
# These store their second argument in their first; the last two through a pointer to it.
STORING = re.compile(r"WRITE_ONCE|rcu_(assign|replace)_pointer|RCU_INIT_POINTER|swap|(xchg|smp_store_release)")
# These call their second argument with their third, later.
DEFERRING = {"devm_add_action", "devm_add_action_or_reset"}
# These look at a value and keep nothing.
LOOKING = re.compile(r"IS_ERR\w*|PTR_ERR\w*|ZERO_OR_NULL_PTR|(VM_)?(WARN|BUG)\w*|ASSERT|ARRAY_SIZE")


class Node(NamedTuple):
    """A place that holds the value, or with levels above 0 a pointer to it or an array of it."""
    place: Place
    levels: int


class How(Enum):
    STORED = auto()     # in the nodes: by an assignment, a return, or a call within these files
    WRITTEN = auto()    # it is the left side of an assignment
    PASSED = auto()     # to a function that is not in these files
    OPENED = auto()     # a member, or what it points to
    COMPUTED = auto()   # as an operand of arithmetic
    LOST = auto()       # in a way that is not followed


@dataclass
class Use:
    how: How
    span: Span                  # the expression, with its casts and parentheses
    levels: int
    nodes: list[Node] = field(default_factory=list)
    call: Call | None = None    # that it is passed to
    number: int = 0             # as this argument
    written: Span | None = None


def ends_an_operand(source: Source, at: int) -> bool:
    word = source.words[at]
    if word == ")":
        first = source.partner(at)
        return not is_cast(source, first) and source.words[first - 1] not in ("if", "while", "for")
    return word == "]" or ((word[0].isalnum() or word[0] == "_") and word not in KEYWORDS)


def operand_start(source: Source, last: int) -> int:
    """Of the chain of members, subscripts and calls that ends with that token."""
    at = last
    while True:
        is_group = source.words[at] in (")", "]") and source.partner(at) < at
        at = source.partner(at) if is_group else at
        if is_group and ends_an_operand(source, at - 1):
            at -= 1
        elif not is_group and source.words[at - 1] in ("->", "."):
            if not ends_an_operand(source, at - 2):
                return at - 1
            at -= 2
        else:
            return at


def expression_around(span: Span) -> Span:
    source, words, start, end = span.source, span.source.words, span.start, span.end
    while words[start - 1] not in BOUNDS or (words[start - 1] in (")", "]") and source.partner(start - 1) < start - 1):
        if words[start - 1] == ")" and words[source.partner(start - 1) - 1] in ("if", "while", "for"):
            break
        start = min(source.partner(start - 1), start - 1)
    while words[end] not in BOUNDS or words[end] in ("(", "["):
        end = max(source.partner(end), end) + 1
    return span.part(start, end)


def right_side(source: Source, equals: int) -> Span:
    end = equals + 1
    while source.words[end] not in (";", ",", ")", "]", "}", "#}"):
        end = max(source.partner(end), end) + 1
    return Span(source, equals + 1, end)


def alternatives(span: Span) -> Iterator[Span]:
    """The operands that an expression may come to, without their casts and parentheses."""
    source, words = span.source, span.source.words
    outer = [at for at in span.outermost() if words[at] in ("=", "?", ":")]
    if outer and words[outer[0]] == "=":
        yield from alternatives(span.part(outer[0] + 1, span.end))
    elif outer:
        for start, end in zip([span.start - 1, *outer], [*outer, span.end]):
            if end == span.end or words[end] != "?" or words[end + 1] == ":":
                yield from alternatives(span.part(start + 1, end))
    elif span and words[span.start] in ("(", "{") and source.partner(span.start) == span.end - 1:
        for part in inside(source, span.start).split(","):
            yield from alternatives(part)
    elif span and words[span.start] == "(" and is_cast(source, span.start):
        yield from alternatives(span.part(source.partner(span.start) + 1, span.end))
    elif span:
        yield span


def is_in_initializer(source: Source, at: int) -> bool:
    """Between the braces of one, or of an enum."""
    while (at := source.tokens.parent[at]) >= 0:
        if source.words[at] == "{" and (source.words[at - 1] == "=" or "enum" in source.words[max(at - 2, 0):at] or (
                source.words[at - 1] == ")" and is_cast(source, source.partner(at - 1)))):
            return True
    return False


def nodes_of(value: Value, levels: int) -> list[Node]:
    return [Node(place, levels + value.derefs) for place in value.places]


def deferring(span: Span) -> Call | None:
    """The call that a function's name is given to, if that is to call it with a known argument."""
    call = Call(span.source, span.source.tokens.parent[span.start] - 1)
    return call if call.name in DEFERRING and call.arguments[1:2] == [span] and len(call.arguments) == 3 else None


class Flow:
    def __init__(self, program: Program) -> None:
        self.program = program
        self.mentions = cache(self.find_mentions)
        self.uses = cache(lambda node: [use for span in self.mentions(node.place)
                                        for use in self.follow(span, node.levels)])

    def definitions(self, place: Place) -> list[Function]:
        """Of the function that a parameter or a result belongs to."""
        return [found.function for found in self.program.declarations(place._replace(kind=Kind.RESULT, number=0))
                if found.function and found.function.body is not None]

    def find_mentions(self, place: Place) -> list[Span]:
        program = self.program
        if place.kind in (Kind.LOCAL, Kind.PARAMETER):
            names = [(found.source, at) for found in program.declarations(place)
                     if found.function and found.function.body and found.name
                     for at in found.source.find(found.name)
                     if found.function.body.start <= at < found.function.body.end]
        else:
            names = [(source, at) for source in program.sources_with(place.name) for at in source.find(place.name)]
        spans = (self.operand_at(source, at, place) for source, at in dict.fromkeys(names))
        return [span for span in spans if span and place in program.value(span).places]

    def operand_at(self, source: Source, at: int, place: Place) -> Span | None:
        known, words = declarations_of(source), source.words
        if function := known.function_at(at):
            known.locals_of(function)
        if (at in known.at and not known.at[at].equals) or words[at - 1] in ("struct", "goto", "#") or \
                (words[at - 1] in ("->", ".")) != (place.kind is Kind.FIELD):
            return None
        if place.kind is Kind.RESULT and words[at + 1] == "(" and all(
                each.takes_arguments for each in self.definitions(place)):
            return Call(source, at).span
        return Span(source, operand_start(source, at), at + 1)

    def other_mentions(self, place: Place) -> list[Span]:
        """Where a function is named and not called, so that unknown code may call it."""
        function = place._replace(kind=Kind.RESULT, number=0)
        if any(each.is_macro for each in self.definitions(function)):
            return []
        return [span for span in self.mentions(function) if span.end == span.start + 1 and not deferring(span)]

    def exports(self, place: Place) -> list[Span]:
        """Where a function is exported to other modules."""
        return [span for span in self.other_mentions(place) if span.source.words[span.start - 2].startswith("EXPORT_SYMBOL")]

    def callers(self, place: Place) -> list[Call]:
        return [Call(span.source, span.start) for span in self.mentions(place._replace(kind=Kind.RESULT, number=0))
                if span.end > span.start + 1]

    def widen(self, span: Span, levels: int) -> tuple[Span, int]:
        """Take in all that leaves the value as it is, or changes only its levels."""
        source, words = span.source, span.source.words
        while True:
            start, end = span.start, span.end
            before, after = words[start - 1], words[end]
            is_prefix = before in ("*", "&") and not ends_an_operand(source, start - 2)
            if after == "[" and (levels > 0 or self.program.value(span).type.depth > max(levels + 1, 1) or
                                 self.is_array(span)):
                end, levels = source.partner(end) + 1, levels - 1
            elif after in ("[", "->", ".", "("):
                return span, levels
            elif is_prefix and (before == "&" or levels > 0):
                start, levels = start - 1, levels + (1 if before == "&" else -1)
            elif before == ")" and is_cast(source, source.partner(start - 1)):
                start = source.partner(start - 1)
            elif (before, after) == ("(", ")") and TRANSPARENT.fullmatch(words[start - 2]):
                start, end = start - 2, end + 1
            elif (before, after) == ("(", ")") and not ends_an_operand(source, start - 2) and \
                    words[start - 2] not in KEYWORDS - {"return", "else"}:
                start, end = start - 1, end + 1
            elif words[end:end + 3] == [";", "}", ")"] and before in (";", "{", "}"):
                start, end = source.partner(end + 2), end + 3
            elif before not in TESTS and after not in TESTS and (
                    (before in ("?", ":") and after in BOUNDS - ASSIGNMENTS | {":"}) or
                    words[end:end + 2] == ["?", ":"]) and "?" in (whole := expression_around(span)).words:
                start, end = whole.start, whole.end
            if (start, end) == (span.start, span.end):
                return span, levels
            span = span.part(start, end)

    def is_array(self, span: Span) -> bool:
        value = self.program.value(span)
        return any(found.type.depth - found.stars > value.derefs
                   for place in value.places for found in self.program.declarations(place))

    def follow(self, span: Span, levels: int) -> Iterator[Use]:
        """What happens to the value of an operand. A test of it, or nothing at all, is no use."""
        source, words = span.source, span.source.words
        declared = declarations_of(source).at.get(span.start)
        if declared and declared.equals and span.end == span.start + 1:
            yield Use(How.WRITTEN, span, levels, written=right_side(source, declared.equals))
            return
        span, levels = self.widen(span, levels)
        before, after, parent = words[span.start - 1], words[span.end], source.tokens.parent[span.start]
        if before in ("sizeof", "typeof") or words[parent - 1] in ("sizeof", "typeof", "__typeof__"):
            return
        if after in ("[", "->", ".", "(") or (before == "*" and not ends_an_operand(source, span.start - 2)):
            yield Use(How.OPENED, span, levels)
        elif after in ASSIGNMENTS:
            yield Use(How.WRITTEN, span, levels, written=right_side(source, span.end))
        elif {before, after} & (ARITHMETIC | {"++", "--"}):
            yield Use(How.COMPUTED, span, levels)
        elif before in TESTS or after in TESTS or after == "?":
            return
        elif before in ASSIGNMENTS:
            yield from self.follow_assignment(span, levels)
        elif before == "return" or (before, after) == ("#{", "#}"):
            function = declarations_of(source).function_at(span.start)
            nodes = [Node(self.program.place_of(function.result), levels)] if function else []
            yield Use(How.STORED if nodes else How.LOST, span, levels, nodes)
        elif before in ("(", ",") and after in (")", ",") and words[parent] == "(":
            yield from self.follow_argument(span, levels, parent)
        elif after != ";":
            yield Use(How.LOST, span, levels)

    def follow_assignment(self, span: Span, levels: int) -> Iterator[Use]:
        source, equals = span.source, span.start - 1
        known = declarations_of(source)
        if function := known.function_at(equals):
            known.locals_of(function)
        if equals in known.at:
            yield Use(How.STORED, span, levels, [Node(self.program.place_of(known.at[equals]), levels)])
            return
        start = operand_start(source, equals - 1)
        while source.words[start - 1] == "*" or (
                source.words[start - 1] == ")" and is_cast(source, source.partner(start - 1))):
            start = min(source.partner(start - 1), start - 1)
        nodes = nodes_of(self.program.value(span.part(start, equals)), levels)
        yield Use(How.STORED if nodes else How.LOST, span, levels, nodes)
        if source.words[start] != ".":
            yield from self.follow(span.part(start, span.end), levels)

    def follow_argument(self, span: Span, levels: int, bracket: int) -> Iterator[Use]:
        call = Call(span.source, bracket - 1)
        if call.name in KEYWORDS or LOOKING.fullmatch(call.name):
            return
        number = next((n for n, each in enumerate(call.arguments) if each.start == span.start), 0)
        if any(word[0] == '"' and "%" in word for each in call.arguments[:number] for word in each.words):
            return
        is_direct = call.name.isidentifier() and span.source.words[call.at - 1] not in ("->", ".")
        results = [place for place in (self.program.value(call.span).places if is_direct else ())
                   if place.kind is Kind.RESULT and place.name == call.name]
        nodes = [Node(place._replace(kind=Kind.PARAMETER, number=number), levels) for place in results
                 if any(number < len(each.parameters) for each in self.definitions(place))]
        if not results and (storing := STORING.fullmatch(call.name)) and len(call.arguments) > 1:
            other = call.arguments[1 - min(number, 1)]
            nodes = nodes_of(self.program.value(other), levels + bool(storing[2]) * (1 if number else -1))
        if call.name in DEFERRING and number == 2:
            nodes = [Node(place._replace(kind=Kind.PARAMETER), levels)
                     for place in self.program.value(call.arguments[1]).places if self.definitions(place)]
        yield Use(How.STORED if nodes else How.PASSED, span, levels, nodes, call, number)
        if number == 0 and not results and TRANSPARENT.fullmatch(call.name):
            yield from self.follow(call.span, levels)

    def sources_of(self, node: Node) -> Iterator[tuple[Span, int]]:
        """The expressions that are put into a node, each with its levels."""
        for use in self.uses(node):
            if use.written:
                yield use.written, use.levels
        if node.place.kind is Kind.PARAMETER:
            for call in self.callers(node.place):
                if node.place.number < len(call.arguments):
                    yield call.arguments[node.place.number], node.levels
            for deferred in map(deferring, self.mentions(node.place._replace(kind=Kind.RESULT, number=0))):
                yield from [(deferred.arguments[2], node.levels)] if deferred else []
        for function in self.definitions(node.place) if node.place.kind is Kind.RESULT else []:
            body = function.body
            if body and function.is_macro:
                yield body, node.levels
            elif body:
                yield from ((right_side(body.source, at), node.levels) for at in body.source.find("return")
                            if body.start <= at < body.end)

    def origins(self, node: Node) -> Iterator[tuple[Span, int]]:
        for span, levels in self.sources_of(node):
            yield from ((operand, levels) for operand in alternatives(span))
