"""Gather an analysis's cautions. The weighty ones stand beside a finding, and the rest join its notes."""

from collections.abc import Iterable
from contextlib import suppress
from typing import TypeAlias

from sensitivity_app.findings import effect_calls
from sensitivity_app.findings.further_outcomes import control_cautions
from sensitivity_app.topics.match import cautions as study_cautions
from sensitivity_app.topics.subgroups import re_pairing
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_app.workspace.calls import Call
from sensitivity_core import InputError
from sensitivity_core.cautions import Caution
from sensitivity_core.data.censoring import censoring_cautions
from sensitivity_core.effects.by_subgroup import BySubgroup
from sensitivity_core.hypotheses.family import Family

#: A call whose result has cautions and notes.
Cautioned: TypeAlias = Call[Family | BySubgroup]


def tests(analysis: Analysis) -> list[Cautioned]:
    """The single test, and the test across subgroups if there is one."""
    return [call for call in (analysis.recipe.single, analysis.recipe.joint) if call is not None]


def estimates(analysis: Analysis) -> list[Cautioned]:
    """The effect, and the count of those affected if it is shown."""
    calls: list[Cautioned] = [effect_calls.effect(analysis)]
    if count := effect_calls.shown_count(analysis):
        calls.append(count.call(analysis))
    return calls


def gather(analysis: Analysis, results: Iterable[Cautioned] | None = None) -> list[Caution]:
    """The study's cautions and those of the given results, by default all. Each kind once, the weighty first."""
    found = [*analysis.remember("study cautions", lambda: _of_study(analysis))]
    of_joint: tuple[Caution, ...] = ()
    for call in [*tests(analysis), *estimates(analysis)] if results is None else results:
        # A result that cannot be had has no finding to qualify, and says why where it would stand.
        with suppress(InputError):
            found += analysis.run(call).cautions
            if call == analysis.recipe.joint:
                of_joint = analysis.run(call).cautions
                found += analysis.remember("subgroup cautions", lambda: study_cautions.of_claimed_subgroups(analysis))
    of_each_kind: dict[str, Caution] = {}
    for caution in found:
        # The test across subgroups covers more than the single test, so its version of a caution stands for both.
        if caution.kind not in of_each_kind or caution in of_joint:
            of_each_kind[caution.kind] = caution
    return sorted(of_each_kind.values(), key=lambda caution: caution.weight != "weighty")


def _of_study(analysis: Analysis) -> list[Caution]:
    of_sets = [*study_cautions.of_study(analysis), *re_pairing.cautions(analysis), *censoring_cautions(analysis.study)]
    return [*control_cautions(analysis), *of_sets]


def notes(analysis: Analysis, result: Cautioned) -> list[str]:
    """A result's notes, without the weighty cautions that already stand beside its finding."""
    found = analysis.run(result)
    return [*found.remarks, *(str(caution) for caution in found.cautions if caution.weight == "minor")]


def minor(analysis: Analysis) -> list[str]:
    """The study's lesser cautions, as notes."""
    return [str(caution) for caution in gather(analysis, results=()) if caution.weight == "minor"]
