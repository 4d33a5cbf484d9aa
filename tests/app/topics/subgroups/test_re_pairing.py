"""What the app says of re-pairing."""

import numpy as np
import pandas as pd
from driver import open_page, text_of

from sensitivity_app.findings.re_pairing import cautions
from sensitivity_app.report.manuscript.tree import tree_sentences
from sensitivity_app.report.script import script
from sensitivity_app.topics.subgroups import re_pairing as repairing_text
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_app.workspace.settings import Columns, Settings, Subgroups, TreeOptions


def test_a_refusal_leaves_the_original_pairs_and_says_so():
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"set": np.arange(400) // 2, "z": np.arange(400) % 2, "x": rng.integers(0, 2, 400)})
    table = table.assign(family=table.set, y=rng.normal(size=400) * (1 + 9 * table.x))
    columns = Columns(set_id="set", treatment="z", outcome="y")
    analysis = Analysis(table, Settings(columns=columns, subgroups=Subgroups(("x",)), tree=TreeOptions(re_pair=True)))
    assert analysis.study is analysis.changing("tree.re_pair", False).study
    assert repairing_text.tree_notes(analysis)[-1].startswith("The original pairs are in use. Re-pairing would gain")
    assert [caution.kind for caution in cautions(analysis)] == ["re-pairing-refused"]
    assert "paired again" not in tree_sentences(analysis) and repairing_text.balance_table(analysis) is None

    strangers = Analysis(table.drop(columns="family"), analysis.settings)
    assert [caution.weight for caution in cautions(strangers)] == ["weighty"]


def test_a_match_made_here_lends_its_own_terms():
    analysis = Analysis.of_example("nhefs-unmatched").changing("tree.re_pair", True)
    assert "paired again" not in tree_sentences(analysis)
    analysis = analysis.changing("tree.covariates", ("education", "daily_activity"))
    assert analysis.study.re_pairing.close_on == analysis.settings.match.covariates
    assert "still agreed on sex, age_group and smoking" in tree_sentences(analysis)
    assert repairing_text.balance_table(analysis).rows[0][0] == "age" and not cautions(analysis)
    assert 'exact=["sex", "age_group", "smoking"]' in script(analysis).partition("sc.re_pair(")[2]
    assert "Closeness before" in text_of(open_page("subgroups", analysis))
