from driver import open_page, text_of
from files import clean, csv

from sensitivity_app.workspace.analysis import Analysis
from sensitivity_app.workspace.settings import Columns


def case_control():
    analysis = Analysis.of_file("cases.csv", csv(clean().assign(y=lambda table: table.y.abs())).encode())
    return analysis.changing("columns", Columns(set_id="set", treatment="z", outcome="y", design="case-control"))


def test_the_estimate_is_a_difference_in_exposure_whatever_effect_was_chosen_before():
    app = open_page(
        "effect-size", case_control().changing("effect.model", "tobit").changing("effect.displacement", True)
    )
    text = text_of(app)
    assert "the adjusted difference in y (case minus control)" in text and "odds of being a case" in text
    for words in ("treatment", "treated", "tobit", "quantile", "effect on"):
        assert words not in text.lower()
    assert not [toggle for toggle in app.toggle if "quantile" in toggle.label]
