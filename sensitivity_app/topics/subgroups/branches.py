"""The tree as nested boxes, each of which opens to show who is in it."""

import numpy as np

from sensitivity_app.display.live import plots
from sensitivity_app.display.live.markup import tag
from sensitivity_app.display.live.view import Live
from sensitivity_app.display.table import titled
from sensitivity_app.topics.subgroups import charts
from sensitivity_app.views.tree import HOW_TO_OPEN, Box, drawn_tree
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_core.phrases import counted
from sensitivity_core.trees.tree import Node


def blind_tree(analysis: Analysis) -> Live:
    """The tree as it was grown, with sizes and mean ranks. Nothing in it follows Γ."""
    sample = "planning " if analysis.recipe.split else ""

    def box_of(node: Node) -> Box:
        size = counted(node.n_sets, sample + analysis.set_noun, sample + analysis.sets_noun)
        rank = f"{node.mean_rank:,.0f}"
        if node.children:
            return Box([size, f"mean rank {rank}"])
        return Box([size], [tag("b", rank), tag("small", "mean rank")])

    title = titled(analysis, charts.tree_finding(analysis.tree))
    root = "All" if analysis.tree.root.n_sets == analysis.study.n_sets and not sample else "Grown on"
    markup = plots.panel(title, drawn_tree(analysis, "blind", box_of, root), hint=HOW_TO_OPEN)
    return Live("tree", markup, np.ones(1), lambda gammas: {}, still=lambda: charts.tree_chart(analysis))
