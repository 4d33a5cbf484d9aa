import pytest
from driver import choose, current, open_page, text_of

import sensitivity_core as sc
from sensitivity_app.workspace.analysis import Analysis


def test_the_page_prints_the_cores_interval_and_answers_stated_questions():
    app = open_page("effect-size")
    low, high = sc.SensitivityTest(current(app).study, sc.Huber(), alternative="two-sided").interval(1.5).confidence
    assert f"{low:.2f} to {high:.2f}" in text_of(app) and "not simultaneous" in text_of(app)
    assert "are simultaneous" in text_of(choose(app, "Simultaneous", True))
    assert "Is the effect within ±6?" in text_of(choose(app, "Equivalence margin", "6"))
    assert "must be a number above 0" in text_of(choose(app, "Equivalence margin", "-1"))


def test_an_unbounded_interval_says_so():
    analysis = Analysis.of_example("cadmium").changing("gamma", 9.0)
    assert "interval widens to unbounded" in text_of(open_page("effect-size", analysis))


@pytest.mark.parametrize(
    ("example", "words"),
    [
        ("alcohol-injury", "at least 7 of the 17 injuries after heavy drinking"),
        ("cadmium", "at least 10 of the 23 cadmium workers were lifted"),
        ("nhefs-inactivity", "put the adjusted hazard ratio at"),
    ],
)
def test_each_kind_of_outcome_gets_its_own_words(example, words):
    """The counts are those of Rosenbaum 2002, which uses the Normal approximation."""
    analysis = Analysis.of_example(example).changing("test.tails", "normal").changing("effect.measure", "attributable")
    assert words in text_of(open_page("effect-size", analysis))


def test_few_pairs_get_the_exact_bound_and_the_page_says_which():
    app = open_page("sensitivity", "cadmium")
    assert "Wilcoxon signed rank; exact" in text_of(app)
    inexact = current(app).changing("test.bound", "normal")
    assert "Wilcoxon signed rank; guarded tails" in text_of(open_page("sensitivity", inexact))
    normal = inexact.changing("test.tails", "normal")
    assert "Wilcoxon signed rank; Normal approximation" in text_of(open_page("sensitivity", normal))


def test_the_comparison_of_statistics_warns_and_offers_the_corrected_test():
    text = text_of(choose(open_page("sensitivity", "malaria-simulated"), "Compare the mean", True))
    assert "not a valid test" in text and "Best of the three, corrected" in text
