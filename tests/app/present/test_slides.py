"""The slides, turned by their buttons."""

from driver import click, open_page, own, text_of, widget
from studies import long_table

from sensitivity_app.display.blocks import Text
from sensitivity_app.present.slides import slides
from sensitivity_app.workspace.analysis import Analysis


def test_every_slide_of_simulated_data_says_so_and_the_last_can_be_left():
    app = click(open_page("sensitivity", "malaria-simulated"), "Present")
    assert widget(app, "Back").disabled
    for number, name in enumerate(["question", "match", "tree", "slider", "effect", "conclusion"], start=1):
        assert f"{number} of 6 : The {name}" in text_of(app) and "Simulated data" in text_of(app)
        if number < 6:
            app = click(app, "Next")
    assert widget(app, "Next").disabled and "Withstands hidden bias" in text_of(app)
    assert widget(click(app, "Stop"), "Present")


def test_a_study_without_a_tree_skips_that_slide():
    names = [slide.name for slide in slides(Analysis.of_example("alcohol-injury"))]
    assert names == ["The question", "The match", "The slider", "The effect", "The conclusion"]


def test_the_balance_slide_says_when_only_the_modifiers_were_compared():
    table = long_table(0, sets=60)
    analysis = own(table.assign(income=table.index % 7 + 3 * table.z), "sex")

    def words(analysis):
        return " ".join(
            block.words for block in slides(analysis)[1].sections[0].blocks(analysis) if isinstance(block, Text)
        )

    assert "on income" in words(analysis) and "not measured" not in words(analysis)
    assert "not measured" in words(analysis.changing("subgroups.compared", ("income",)))
