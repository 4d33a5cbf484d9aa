"""A program written against a release keeps working. The expected interface was read from the releases' own code."""

import pandas as pd
import pytest
from released import interface, signatures

import sensitivity_core as sc

RELEASED = interface.read(interface.FILE.read_text(encoding="utf-8"))


def test_every_released_name_parameter_and_attribute_is_still_there():
    assert interface.broken(RELEASED) == []


def test_a_loss_is_found_in_a_name_a_class_an_instance_and_a_result(monkeypatch):
    monkeypatch.setattr(sc, "__all__", [name for name in sc.__all__ if name != "amplify"])
    monkeypatch.setattr(sc.Wilcoxon, "pairs_only", False)
    released = {
        "sc.amplify": RELEASED["sc.amplify"],
        "sc.Wilcoxon": {"class.pairs_only=True"},
        "sc.Submax": {"() -> Submax"},
        "Submax": {"labels", "lost", "at() -> Old", "lost() -> Old", "summary() has columns sets, lost"},
        "Old": {"p_value", "lost"},
    }
    assert set(interface.broken(released)) == {
        "sc.amplify: is gone",
        "sc.Wilcoxon: class.pairs_only=True",
        "Submax: lost",
        "Submax: lost() -> Old",
        "Submax: summary() has columns sets, lost",
        "Old: lost",
    }


@pytest.mark.parametrize(
    ("current", "is_compatible"),
    [
        ("(a, b=1, *, c='x')", True),
        ("(a, b=1, d=2, *, e=3, c='x')", True),
        ("(a=0, b=1, c='x', **others)", True),
        ("(a, d=2, b=1, *, c='x')", False),
        ("(renamed, b=1, *, c='x')", False),
        ("(a, *, b=1, c='x')", False),
        ("(a, /, b=1, *, c='x')", False),
        ("(a, b=2, *, c='x')", False),
        ("(a, b, *, c='x')", False),
        ("(a, b=1)", False),
        ("(a, b=1, *, c='x', required)", False),
    ],
)
def test_a_signature_may_only_grow(current, is_compatible):
    assert signatures.accepts(current, "(a, b=1, *, c='x')") == is_compatible


def test_a_subclass_that_sets_pairs_only_refuses_larger_sets():
    class PairedMean(sc.Mean):
        pairs_only = True

    table = pd.DataFrame({"set": [1, 1, 1, 2, 2, 2], "z": [1, 0, 0] * 2, "y": [9, 2, 4, 8, 6, 1]})
    sets = sc.Study.from_long(table, set_id="set", treatment="z", outcome="y")
    with pytest.raises(sc.InputError, match="needs pairs, but"):
        sc.SensitivityTest(sets, PairedMean())
