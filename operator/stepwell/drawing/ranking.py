"""Which row each box of a graph goes into, so that arrows point down wherever a cycle allows it."""

from collections.abc import Iterator, Sequence
from typing import TypeAlias

Edge: TypeAlias = tuple[str, str]


def rank(nodes: Sequence[str], edges: Sequence[Edge]) -> dict[str, int]:
    """Each node one row below the lowest that leads to it. A cycle is cut where it returns."""
    successors: dict[str, list[str]] = {node: [] for node in nodes}
    for source, target in edges:
        successors[source].append(target)
    targets = {target for _, target in edges}
    roots = sorted(nodes, key=targets.__contains__)
    order = {node: place for place, node in enumerate(reversed(list(_post_order(roots, successors))))}
    ranks = dict.fromkeys(nodes, 0)
    for node, place in order.items():
        for target in successors[node]:
            if order[target] > place:
                ranks[target] = max(ranks[target], ranks[node] + 1)
    return ranks


def _post_order(roots: Sequence[str], successors: dict[str, list[str]]) -> Iterator[str]:
    """With a stack of its own, since a chain of states may be longer than Python's."""
    seen: set[str] = set()
    stack: list[tuple[str | None, Iterator[str]]] = [(None, iter(roots))]
    while stack:
        node, remaining = stack[-1]
        if (following := next((each for each in remaining if each not in seen), None)) is not None:
            seen.add(following)
            stack.append((following, iter(successors[following])))
        else:
            stack.pop()
            if node is not None:
                yield node
