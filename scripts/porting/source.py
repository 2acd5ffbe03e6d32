# SPDX-License-Identifier: GPL-2.0-only
"""A C file as tokens. It is not preprocessed: every branch of a conditional is read.

The macros' tokens follow all others, each as: #define NAME ( PARAMETERS ) #{ BODY #}
"""
from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Iterator

COMMENT = r"/\*[^*]*\*+(?:[^/*][^*]*\*+)*/|//[^\n]*(?![^\n])"
LITERAL = r""""(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])*'"""
WORD = rf"{LITERAL}|\w+|->|\+\+|--|<<=?|>>=?|&&|\|\||\#\#|\.\.\.|[-+*/%&|^=!<>]=|[^\s\\]"
DIRECTIVE = rf"^[ \t]*\#(?:{COMMENT}|{LITERAL}|\\\n|[^\n])*"
IN_CODE = re.compile(rf"{COMMENT}|({DIRECTIVE})|({WORD})", re.S | re.M)
IN_MACRO = re.compile(rf"{COMMENT}|({WORD})", re.S)
INCLUDE = re.compile(r'^[ \t]*#[ \t]*include[ \t]*([<"])([^>"\n]+)', re.M)
GUARD = re.compile(rf"(?:\s|{COMMENT})*#\s*(?:ifndef\s+|if\s*!\s*defined\W*)(\w+)[^\n]*\n\s*"
                   r"#\s*define\s+\1\b[^\n]*\n", re.S)
OPENERS = {"(", "[", "{", "#{"}
CLOSERS = {")", "]", "}", "#}"}


@dataclass
class Directive:
    name: str
    start: int
    end: int
    depth: int      # of the conditionals and the brackets that are open after it


class Tokens:
    def __init__(self, text: str) -> None:
        self.words = [";"]
        self.offsets = [0]
        self.parent = [-1]                  # the bracket that each token is inside
        self.partner: dict[int, int] = {}
        self.directives: list[Directive] = []
        self.macros: list[int] = []         # where each "#define" is
        self.open: list[int] = []
        definitions = self.read_code(text)
        self.end_of_code = len(self.words)
        for directive in definitions:
            self.read_macro(text, directive)
        self.end_statement(len(text))
        self.end_statement(len(text))

    def add(self, word: str, offset: int) -> None:
        at = len(self.words)
        if word in CLOSERS and self.open:
            first = self.open.pop()
            self.partner[first], self.partner[at] = at, first
        self.words.append(word)
        self.offsets.append(offset)
        self.parent.append(self.open[-1] if self.open else -1)
        if word in OPENERS:
            self.open.append(at)

    def end_statement(self, offset: int) -> None:
        self.open = []
        self.add(";", offset)

    def read_code(self, text: str) -> list[Directive]:
        """Each branch of a conditional starts with the brackets that were open before it."""
        branches: list[list[int]] = []
        definitions, dead_from = [], 0
        for match in IN_CODE.finditer(text):
            if match[2] and not dead_from:
                self.add(match[2], match.start())
            if not match[1]:
                continue
            name, rest = re.findall(r"#\s*(\w*)\s*(\w*)", match[1])[0]
            if name.startswith("if"):
                branches.append(self.open.copy())
                dead_from = dead_from or (len(branches) if (name, rest) == ("if", "0") else 0)
            elif name.startswith(("el", "endif")) and branches:
                dead_from = 0 if dead_from == len(branches) else dead_from
                if name == "endif":
                    branches.pop()
                else:
                    self.open = branches[-1].copy()
            directive = Directive(name, match.start(), match.end(), len(branches) + len(self.open))
            self.directives.append(directive)
            if name == "define" and not dead_from:
                definitions.append(directive)
        self.end_statement(len(text))
        return definitions

    def read_macro(self, text: str, directive: Directive) -> None:
        matches = [match for match in IN_MACRO.finditer(text, directive.start, directive.end)
                   if match[1]][2:]
        if not matches:
            return
        words = [match[1] for match in matches]
        has_parameters = text[matches[0].end():matches[0].end() + 1] == "(" and ")" in words
        body = words.index(")") + 1 if has_parameters else 1
        self.macros.append(len(self.words))
        self.add("#define", directive.start)
        for match in matches[:body]:
            self.add(match[1], match.start())
        first = len(self.words)
        self.add("#{", matches[body - 1].end())
        for match in matches[body:]:
            self.add(match[1], match.start())
        self.open = [first]
        self.add("#}", directive.end)


class Source:
    """Reading is lazy, since most files of a large folder are never needed as tokens."""

    def __init__(self, path: Path) -> None:
        self.path = path
        # Latin-1 passes every byte through.
        self.text = path.read_bytes().decode("latin-1")

    @cached_property
    def vocabulary(self) -> frozenset[str]:
        return frozenset(re.findall(r"\w+", self.text))

    @cached_property
    def includes(self) -> list[tuple[str, str]]:
        """The opening quote and the name of each."""
        return INCLUDE.findall(self.text)

    @cached_property
    def tokens(self) -> Tokens:
        return Tokens(self.text)

    @cached_property
    def words(self) -> list[str]:
        return self.tokens.words

    @cached_property
    def index(self) -> dict[str, list[int]]:
        index: dict[str, list[int]] = {}
        for at, word in enumerate(self.words):
            index.setdefault(word, []).append(at)
        return index

    def find(self, word: str) -> list[int]:
        return self.index.get(word, []) if word in self.vocabulary else []

    def partner(self, at: int) -> int:
        """A bracket that conditional code has left without one is its own."""
        return self.tokens.partner.get(at, at)

    def line(self, at: int) -> int:
        return self.text.count("\n", 0, self.tokens.offsets[at]) + 1

    def in_macro(self, at: int) -> bool:
        return at >= self.tokens.end_of_code


@dataclass(frozen=True)
class Span:
    """The tokens from start up to end."""
    source: Source
    start: int
    end: int

    @property
    def words(self) -> list[str]:
        return self.source.words[self.start:self.end]

    def __bool__(self) -> bool:
        return self.start < self.end

    def part(self, start: int, end: int) -> Span:
        return Span(self.source, start, end)

    def outermost(self) -> Iterator[int]:
        """The tokens that are inside none of its brackets, and the opening ones of those."""
        at = self.start
        while at < self.end:
            yield at
            at = max(at, self.source.partner(at)) + 1

    def split(self, separator: str) -> list[Span]:
        cuts = [at for at in self.outermost() if self.source.words[at] == separator]
        return [self.part(a + 1, b) for a, b in zip([self.start - 1, *cuts], [*cuts, self.end])]


def inside(source: Source, bracket: int) -> Span:
    return Span(source, bracket + 1, max(source.partner(bracket), bracket + 1))


@dataclass(frozen=True)
class Call:
    source: Source
    at: int     # of the name

    @property
    def name(self) -> str:
        return self.source.words[self.at]

    @property
    def span(self) -> Span:
        return Span(self.source, self.at, self.source.partner(self.at + 1) + 1)

    @cached_property
    def arguments(self) -> list[Span]:
        between = inside(self.source, self.at + 1)
        return between.split(",") if between else []
