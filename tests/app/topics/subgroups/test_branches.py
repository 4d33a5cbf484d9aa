from sensitivity_app.topics.subgroups.charts import blind_tree
from sensitivity_app.workspace import examples
from sensitivity_app.workspace.analysis import Analysis


def test_the_blind_tree_opens_at_each_node_and_ignores_who_did_better():
    analysis = Analysis.of_example(examples.DEFAULT)
    view = blind_tree(analysis)
    assert view.markup.count(' popover=""') == len(list(analysis.tree.root.walk())) == 3
    assert view.still().layout.annotations
    reversed_signs = analysis.table.assign(weight_gain_kg=-analysis.table.weight_gain_kg)
    assert blind_tree(Analysis(reversed_signs, analysis.settings)).markup == view.markup
