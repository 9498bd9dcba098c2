"""From the text of a formula to its tree."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from ..errors import GeoslssError, listed
from ..tables.headings import key

NUMBER, WORD, QUOTED, COLUMN = "number", "word", "quoted", "column"
COMPARISONS = ("=", "!=", "<", "<=", ">", ">=")
_ONE = "abs sqrt exp log ln log10 log2 floor ceil sin cos tan asin acos atan radians degrees isblank"
# The fewest and the most arguments.
FUNCTIONS = dict.fromkeys(_ONE.split(), (1, 1)) | {
    "round": (1, 2),
    "pow": (2, 2),
    "min": (2, 100),
    "max": (2, 100),
    "where": (3, 3),
    "if": (3, 3),
    "classes": (2, 100),
}
_TOKEN = re.compile(
    r"""\s*(?:(?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?(?![\w.]))|(?P<column>`[^`]+`)"""
    r"""|(?P<quoted>'(?:[^']|'')*'|"(?:[^"]|"")*")|(?P<word>\w[\w.]*)"""
    r"""|(?P<sign>\*\*|[=!<>]=|<>|&&?|\|\|?|[-+*/^=<>(),\[\]]))"""
)
_SPELLINGS = {"==": "=", "<>": "!=", "**": "^", "[": "(", "]": ")"}
_SPELLINGS |= {"&": "and", "&&": "and", "|": "or", "||": "or"}
_KEYWORDS = ("and", "or", "not", "in", "between")
# How tightly each sign holds what stands beside it.
_NOT, _COMPARES, _MINUS = 3, 4, 7
_BINDING = {"or": 1, "and": 2, "+": 5, "-": 5, "*": 6, "/": 6, "^": 8}
_BINDING |= dict.fromkeys((*COMPARISONS, "in", "between", "not"), _COMPARES)
_END = "the end"
_MAX_LENGTH, _MAX_DEPTH, _MAX_FORMULAS = 10_000, 100, 200


@dataclass(frozen=True)
class Node:
    """A sign or a function with its `parts`, or a number or a name with its `text`."""

    kind: str
    parts: tuple[Node, ...] = ()
    text: str = ""
    depth: int = 0
    size: int = 1

    def names(self) -> Iterator[str]:
        """Every word that may name a column."""
        if self.kind in (WORD, QUOTED, COLUMN):
            yield self.text
        for part in self.parts:
            yield from part.names()

    def tested_for_blanks(self) -> Iterator[str]:
        """The names whose blanks the formula gives a meaning of its own."""
        if self.kind == "isblank":
            yield from self.names()
        for part in self.parts:
            yield from part.tested_for_blanks()

    def constants(self) -> Iterator[float]:
        if self.kind == NUMBER:
            yield float(self.text)
        for part in self.parts:
            yield from part.constants()

    def inputs(self) -> Iterator[str]:
        """The names that can only be columns. A quoted word, or one to the right of =, may be a value."""
        if self.kind == COLUMN or self.kind == WORD and not self.is_pi:
            yield self.text
        for place, part in enumerate(self.parts):
            if not (self.kind == "=" and place and part.kind == WORD):
                yield from part.inputs()

    @property
    def is_pi(self) -> bool:
        return self.kind == WORD and self.text.casefold() in ("pi", "π")


@dataclass(frozen=True)
class Formula:
    """`origin` tells messages where the user wrote it."""

    name: str
    text: str
    tree: Node
    origin: str


def parse_formula(name: str, text: str, origin: str) -> Formula:
    return Formula(name, text, _Parser(name, text, origin).whole(), origin)


def parse_formulas(given: Any) -> list[Formula]:
    """Read "NAME=FORMULA", a list of those, or a dict of formulas by name.

    Examples
    --------
    >>> [(one.name, list(one.tree.names())) for one in parse_formulas({"ba": "pi * (tree dbh / 200)^2"})]
    [('ba', ['pi', 'tree dbh'])]
    """
    if isinstance(given, Mapping):
        pairs = [(str(name), str(text)) for name, text in given.items()]
    else:
        items = given if isinstance(given, list | tuple) else [] if given is None else [given]
        pairs = [_split(str(item)) for item in items]
    if len(pairs) > _MAX_FORMULAS:
        raise GeoslssError(f"--derive is limited to {_MAX_FORMULAS} formulas. Use fewer.")
    formulas: dict[str, Formula] = {}
    for name, text in ((name.strip(), text.strip()) for name, text in pairs):
        if not key(name) or key(name) in formulas:
            raise GeoslssError(f"Each formula of --derive needs a name of its own; got {name!r}.")
        formulas[key(name)] = parse_formula(name, text, "in --derive")
    return list(formulas.values())


def _split(item: str) -> tuple[str, str]:
    name, sign, text = item.partition("=")
    if not sign or text.startswith("=") or re.search("[<>!]", name):
        raise GeoslssError(f'--derive takes NAME=FORMULA, like "big = dbh >= 40"; got {item[:200]!r}.')
    return name.strip().strip("'\"`"), text


class _Parser:
    """Precedence climbing over tokens, each a kind and its text. Bare words in a row make one name."""

    def __init__(self, name: str, text: str, origin: str) -> None:
        self.name, self.origin = name, origin
        if len(text) > _MAX_LENGTH:
            raise self.error(f"it is longer than {_MAX_LENGTH:,} characters")
        tokens: list[tuple[str, str]] = []
        at = 0
        while at < len(text):
            found = _TOKEN.match(text, at)
            if found is None:
                raise self.error(f"there is a stray sign or an open quote at {text[at:].strip()[:20]!r}")
            at, token, kind = found.end(), found[0].strip(), str(found.lastgroup)
            if kind == "sign" or token.casefold() in _KEYWORDS:
                kind = _SPELLINGS.get(token, token.casefold())
            elif kind in (QUOTED, COLUMN):
                token = token[1:-1].replace(2 * token[0], token[0])
            elif tokens and tokens[-1][0] == WORD:
                kind, token = WORD, f"{tokens.pop()[1]} {token}"
            tokens.append((kind, token))
        self.tokens = [(_END, ""), *reversed(tokens)]

    def error(self, problem: str) -> GeoslssError:
        return GeoslssError(
            f"The formula of {self.name!r} {self.origin} cannot be read: {problem}. Write a formula like "
            '"pi * (dbh / 200)^2", with decimal points, and with quotes around a name that holds signs.'
        )

    def take(self, kind: str) -> bool:
        return self.tokens[-1][0] == kind and bool(self.tokens.pop())

    def expect(self, kind: str, what: str | None = None) -> None:
        found, token = self.tokens[-1]
        if not self.take(kind):
            raise self.error(f"expected {what or kind}, but found {_END if found == _END else repr(token)}")

    def node(self, kind: str, *parts: Node) -> Node:
        # "between" uses one part twice, so a short text can make a large tree.
        depth, size = 1 + max(part.depth for part in parts), 1 + sum(part.size for part in parts)
        if depth > _MAX_DEPTH or size > _MAX_LENGTH:
            raise self.error("it has too many steps, so split it into several formulas")
        return Node(kind, parts, depth=depth, size=size)

    def whole(self) -> Node:
        tree = self.expression(0, 0)
        self.expect(_END, "a sign such as + or *")
        return tree

    def expression(self, least: int, depth: int) -> Node:
        if depth > _MAX_DEPTH:
            raise self.error("it is nested too deeply")
        left = self.operand(depth + 1)
        while (binding := _BINDING.get(self.tokens[-1][0], 0)) > least:
            if binding == _COMPARES:
                left = self.comparison(left, depth + 1)
            else:
                sign = self.tokens.pop()[0]
                left = self.node(sign, left, self.expression(binding - (sign == "^"), depth + 1))
        return left

    def comparison(self, left: Node, depth: int) -> Node:
        if self.take("not"):
            if self.tokens[-1][0] not in ("in", "between"):
                self.expect("in", "in or between")
            return self.node("not", self.comparison(left, depth))
        sign = self.tokens.pop()[0]
        if sign == "in":
            self.expect("(")
            return self.node("=", left, *self.arguments(depth))
        right = self.expression(_COMPARES, depth)
        if sign == "between":
            self.expect("and")
            upper = self.expression(_COMPARES, depth)
            return self.node("and", self.node(">=", left, right), self.node("<=", left, upper))
        found = (
            self.node("not", self.node("=", left, right)) if sign == "!=" else self.node(sign, left, right)
        )
        if self.tokens[-1][0] in COMPARISONS:  # as in 10 <= dbh < 20
            if depth > _MAX_DEPTH:
                raise self.error("it has too many steps, so split it into several formulas")
            return self.node("and", found, self.comparison(right, depth + 1))
        return found

    def arguments(self, depth: int) -> list[Node]:
        parts = [self.expression(0, depth)]
        while self.take(","):
            parts.append(self.expression(0, depth))
        self.expect(")")
        return parts

    def operand(self, depth: int) -> Node:
        if self.take("not"):
            return self.node("not", self.expression(_NOT, depth))
        for sign in "+-":
            if self.take(sign):
                return self.node(sign, Node(NUMBER, text="0"), self.expression(_MINUS, depth))
        if self.take("("):
            inner = self.expression(0, depth)
            self.expect(")")
            return inner
        kind, text = self.tokens[-1]
        self.expect(kind if kind in (NUMBER, WORD, QUOTED, COLUMN) else NUMBER, "a number or a column")
        if kind != WORD or not self.take("("):
            return Node(kind, text=text)
        if text.casefold() == "pi" and self.take(")"):  # as in a spreadsheet
            return Node(kind, text=text)
        if (name := text.casefold()) not in FUNCTIONS:
            raise self.error(f"{text!r} is none of the functions {listed(sorted(FUNCTIONS), 40)}")
        parts, (least, most) = self.arguments(depth), FUNCTIONS[name]
        if not least <= len(parts) <= most:
            wanted = least if least == most else f"{least} to {most}"
            raise self.error(f"{name} takes {wanted} value{'s' * (most > 1)}, and was given {len(parts)}")
        return self.node("where" if name == "if" else name, *parts)
