import pytest

from sensitivity_core.phrases import capitalised


@pytest.mark.parametrize(
    "text", ["β-2-microglobulin", "µg of lead", "pH", "mmHg", "p53", "eGFR at one year", "HbA1c", ""]
)
def test_a_symbol_keeps_its_small_letter(text):
    assert capitalised(text) == text


@pytest.mark.parametrize(("text", "expected"), [("gain in BMI", "Gain in BMI"), ("βάρος", "Βάρος"), ("âge", "Âge")])
def test_a_word_gains_a_capital(text, expected):
    assert capitalised(text) == expected
