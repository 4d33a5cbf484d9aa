"""The tree under hidden bias: each leaf is lit while its evidence holds."""

from sensitivity_app.display import formatting as fmt
from sensitivity_app.display.live import plots
from sensitivity_app.display.live.markup import tag
from sensitivity_app.display.live.view import Frames, Live
from sensitivity_app.display.table import titled
from sensitivity_app.findings import sensitivity_calls
from sensitivity_app.findings.gamma_grid import curve, gamma_grid
from sensitivity_app.topics.sensitivity.views.grid import arrow_key, states, verdicts
from sensitivity_app.views.members import sets_in
from sensitivity_app.views.tree import HOW_TO_OPEN, Box, drawn_tree
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_app.workspace.calls import Call
from sensitivity_core.arrays import Floats
from sensitivity_core.hypotheses.family import Family
from sensitivity_core.phrases import counted
from sensitivity_core.trees.tree import Node


def _notes(analysis: Analysis, test: Call[Family]) -> tuple[str, str]:
    """What must be said of the leaves, and what may stay folded."""
    words, more = [], ["A lit leaf is affected; that does not show that it differs from an unlit one."]
    if test == analysis.recipe.test:
        more.append("The p-values are those of the planned test.")
    else:
        words.append("This is not the planned test.")
        more.append("The leaves have a test of their own, corrected for their number.")
    if outside := int((~sets_in(analysis, analysis.tree.root)).sum()):
        left_out = counted(outside, analysis.set_noun, analysis.sets_noun)
        more.append(f"No leaf holds {left_out}, whose members differ on what the tree splits by or lack a value.")
    return " ".join([*words, arrow_key(analysis, test)]).strip(), " ".join(more)


def _view(analysis: Analysis, test: Call[Family]) -> Live:
    grown, labels = analysis.tree, analysis.run(test).labels
    nodes = list(grown.root.walk())
    two_sided = analysis.test.alternative == "two-sided"

    def frames(gammas: Floats) -> Frames:
        found, moving = curve(analysis, gammas, test), {}
        for leaf in grown.leaves:
            name = f"node{nodes.index(leaf)}"
            if leaf.rule not in labels:
                moving[f"{name}-verdict:text"] = ["not tested"] * len(gammas)
                continue
            index = labels.index(leaf.rule)
            bounds = zip(found.adjusted_p[:, index].tolist(), gammas.tolist(), strict=True)
            moving[f"{name}:data-state"] = states(found, index)
            moving[f"{name}-verdict:text"] = verdicts(found, index, two_sided=two_sided)
            moving[f"{name}-p:text"] = [fmt.p_phrase(p, found.alpha, bound=gamma > 1) for p, gamma in bounds]
        return moving

    def box_of(node: Node) -> Box:
        name = f"node{nodes.index(node)}"
        size = counted(int(sets_in(analysis, node).sum()), analysis.set_noun, analysis.sets_noun)
        return Box([size], [tag("b", live=f"{name}-verdict"), tag("small", live=f"{name}-p")], live=name)

    drawn = drawn_tree(analysis, "lit", box_of, "All" if sets_in(analysis, grown.root).all() else "In a leaf")
    title = titled(analysis, "The tree's leaves stay lit while their evidence holds")
    note, more = _notes(analysis, test)
    return Live("tree", plots.panel(title, drawn, note=note, more=more, hint=HOW_TO_OPEN), gamma_grid(analysis), frames)


def lit_tree(analysis: Analysis) -> Live | None:
    """None if no tree has split."""
    test = sensitivity_calls.leaf_test(analysis)
    return None if test is None else analysis.remember("lit tree", lambda: _view(analysis, test))
