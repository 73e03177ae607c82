"""Expand the right-hand side of a model formula into terms, by R's rules."""

from typing import TypeAlias

from superfit import InputError
from superfit.engine import whole_number

from .. import _limits
from .syntax import Node, parse

Term: TypeAlias = tuple[Node, ...]  # the factors of a product


def _distinct(terms: list[Term]) -> list[Term]:
    first: dict[frozenset[Node], Term] = {}
    for term in terms:
        first.setdefault(frozenset(term), term)
    _limits.within(len(first) - (frozenset() in first), _limits.TERMS, "terms in a formula", "Use fewer interactions.")
    return list(first.values())


def _products(left: list[Term], right: list[Term]) -> list[Term]:
    _limits.within(len(left) * len(right), 50 * _limits.TERMS, "products in a formula", "Use fewer interactions.")
    return _distinct([tuple(dict.fromkeys(a + b)) for a in left for b in right])


def _power(node: Node) -> list[Term]:
    base, exponent = _expand(node.children[0]), node.children[1]
    if len(base) == 1:
        raise InputError(f"In a formula, {node} would be just {node.children[0]}. For a power write I({node}).")
    terms = base
    degree = whole_number(exponent.value if exponent.kind == "number" else str(exponent), "The power in a formula")
    for _ in range(degree - 1):
        last, terms = terms, _distinct(terms + _products(terms, base))
        if len(terms) == len(last):
            break
    return terms


def _expand(node: Node) -> list[Term]:
    if node.kind in ("name", "call"):
        return [(node,)]
    if node == Node("number", 1.0):
        return [()]
    if node.kind == "binary" and node.value == "^":
        return _power(node)
    if node.kind == "binary" and node.value in ("+", "*", ":", "-"):
        terms = _expand(node.children[0])
        for right in map(_expand, node.children[1:]):
            if node.value != "-":
                products = [] if node.value == "+" else _products(terms, right)
                terms = products if node.value == ":" else _distinct(terms + right + products)
            elif () not in right:
                removed = {frozenset(term) for term in right}
                terms = [term for term in terms if frozenset(term) not in removed]
            else:
                break
        else:
            return terms
    elif node.kind == "binary" and node.value not in ("/", "%", "|"):
        return [(node,)]  # a comparison
    if node.kind in ("number", "unary") or node.value == "-":
        raise InputError(f"Every model has an intercept, and {node} cannot be a term. Leave it out, or wrap it in I().")
    raise InputError(f"{node} is not a formula term. For arithmetic, wrap it in I().")


def parse_formula(formula: str) -> list[Term]:
    """The terms beside the intercept, lower orders first."""
    left, tilde, right = formula.partition("~")
    if tilde and not set(left) & set("(`'\""):
        if left.strip():
            raise InputError(f"A formula is a right-hand side only. Write {right.strip()[:120]!r}.")
        formula = right
    node = parse(formula)
    if node.kind == "binary" and node.text not in "+*:-^" and any(c.value in ("+", ":") for c in node.children):
        raise InputError(f"{formula[:120]!r} reads as one comparison. Wrap each comparison in I().")
    return sorted(filter(None, _expand(node)), key=len)
