"""The tree as nested boxes, each of which opens to show who is in it."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from markupsafe import Markup

from sensitivity_app.display.live.markup import Child, tag, variables
from sensitivity_app.display.style import colours
from sensitivity_app.views.members import members
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_core.trees.tree import Node

HOW_TO_OPEN = "Click a box for details."


class Box(NamedTuple):
    """What a node says under its rule and, if it is a leaf, at its right. `live` names a leaf for a view's frames."""

    lines: list[str]
    result: Child = ()
    live: str = ""


def _last_step(node: Node) -> str:
    """With the earlier conditions on the same covariate, so that "age ≥ 8" under "age < 14" is not misread."""
    same = tuple(condition for condition in node.path if condition.column == node.path[-1].column)
    return replace(node, path=same).rule


def drawn_tree(analysis: Analysis, kind: str, box_of: Callable[[Node], Box], root: str) -> Markup:
    """`kind` tells this drawing from another of the same tree, in the style sheet and in a report.

    `root` names the first box, which is "All" only if it holds everyone.
    """
    tree = analysis.tree
    nodes, rules = list(tree.root.walk()), [leaf.rule for leaf in tree.leaves]
    colour = dict(zip(rules, colours(analysis, rules), strict=True))

    def branch(node: Node) -> Markup:
        box, card = box_of(node), f"gs-members-{kind}-{nodes.index(node)}"
        words = [tag("b", _last_step(node) if node.path else root), *(tag("small", line) for line in box.lines)]
        close = tag("button", "✕", css="gs-close", aria_label="Close", popovertarget=card, popovertargetaction="hide")
        popover = tag("div", close, members(analysis, node), id=card, popover="", css="gs-members")
        if node.children:
            fork = tag("button", words, css="gs-fork", popovertarget=card)
            return tag("li", fork, popover, tag("ul", map(branch, node.children)))
        leaf = tag(
            "button",
            tag("span", words),
            tag("span", box.result, css="gs-leaf-result"),
            css="gs-leaf",
            live=box.live,
            popovertarget=card,
            data_subgroup=node.rule,
            style=variables(colour=colour[node.rule]),
        )
        return tag("li", leaf, popover)

    depth = max(len(leaf.path) for leaf in tree.leaves)
    return tag("ul", branch(tree.root), css="gs-tree", data_depth=min(depth, 4), data_kind=kind)
