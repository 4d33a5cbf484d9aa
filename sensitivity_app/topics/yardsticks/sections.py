"""What is shown of the yardsticks. These sections stand in the Sensitivity topic."""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from sensitivity_app.display import formatting as fmt
from sensitivity_app.display.blocks import Block, Cautions, Footnote, Notes, Text
from sensitivity_app.display.sections import Section
from sensitivity_app.display.table import Table, titled
from sensitivity_app.findings import benchmarks, further_outcomes
from sensitivity_app.outcomes.kinds import outcome_of
from sensitivity_app.topics.yardsticks import words
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_app.workspace.calls import Call
from sensitivity_core import InputError
from sensitivity_core.cautions import Caution


def _covariates(analysis: Analysis) -> Iterator[Block]:
    try:
        found = benchmarks.compared(analysis)
    except InputError as error:
        # The main analysis is whole without this, so it is no problem of the page's.
        yield Footnote(str(error))
        return
    treatment = outcome_of(analysis).gamma_odds(analysis.study)
    footnote = (
        f"From {found.attrs['people']:,} people before matching. Λ and Δ compare two people who are two standard "
        f"deviations apart in what the covariate adds to the others, in a logistic model of {treatment} and a "
        f"{found.attrs['model']} model of the outcome. Γ = (ΛΔ + 1)/(Λ + Δ), so it takes both ties to make a bias. "
        "This is a comparison, not a bound: a hidden covariate may be stronger than any that was measured. "
        "Correlated covariates mask each other, unless they are taken together."
    )
    if analysis.study.design != "cohort":
        footnote += " A covariate by which the controls were sampled looks weaker than it is."
    yield Table(
        titled(analysis, "The bias that each measured covariate would amount to, had it been hidden"),
        ["Covariate", f"Λ: odds of {treatment}", "Δ: odds of the outcome", "Amounts to Γ"],
        [[str(name), *map(fmt.fixed, row)] for name, row in zip(found.index, found.to_numpy(), strict=True)],
        footnote,
    )
    yield Notes(found.attrs["notes"])


def _outcome_row(name: str, row: Any, alpha: float) -> list[str]:
    reach = "no clear evidence" if math.isnan(row.sensitivity_value) else fmt.threshold(row.sensitivity_value)
    return [
        f"{name} (negative control)" if row.negative_control else name,
        f"{row.statistic}, {'two-sided' if row.alternative == 'two-sided' else 'one-sided'}",
        f"{row.sets:,} ({row.people:,})",
        "higher" if row.direction == "greater" else "lower",
        fmt.p_value(row.p_value, alpha),
        fmt.DASH if row.negative_control else fmt.starred(row.adjusted_p, alpha),
        reach,
    ]


def _outcomes(analysis: Analysis) -> Iterator[Block]:
    if not further_outcomes.listed(analysis):
        return
    made, gamma = further_outcomes.family_call(analysis), analysis.settings.gamma
    family, table = analysis.run(made), analysis.ask(made, lambda several: several.at(gamma))
    tests = family.tests | family.controls
    yield Text(" ".join(filter(None, [words.family_sentence(analysis), *words.control_sentences(analysis)])))
    yield Cautions(further_outcomes.control_cautions(analysis))
    sets = f"{analysis.sets_noun.capitalize()} (people)"
    yield Table(
        titled(analysis, f"Several outcomes of one match, at Γ = {fmt.gamma(gamma)}"),
        ["Outcome", "Test", sets, "In the treated", "p", "Holm's p", "Holds up to Γ"],
        [_outcome_row(str(name), row, family.alpha) for name, row in table.iterrows()],
        f"P-values are upper bounds, for everyone together. * Holm's p is at most {family.alpha:g}. The last column "
        "allows for Holm's correction. A negative control stays out of it: its Γ is bias shown to be present, and one "
        "that does not differ does not show that there is none. For a follow-up time, higher means longer.",
    )
    further = list(tests.items())[1:]
    found = [(name, caution) for name, test in further for caution in test.cautions]
    yield Cautions([Caution(one.kind, one.weight, f"For {name}: {one.text}", one.remedy) for name, one in found])
    notes = [f"{name}: {note}" for name, test in further for note in test.study.notes]
    yield Notes([*notes, *(f"{name}: {caution}" for name, caution in found if caution.weight == "minor")])


def results(analysis: Analysis) -> dict[str, Call[object]]:
    calls: dict[str, Call[object]] = {}
    # The sections say why either cannot be had.
    with suppress(InputError):
        calls["measured_covariates"] = benchmarks.benchmark_call(analysis)
    if further_outcomes.listed(analysis):
        with suppress(InputError):
            gamma = analysis.settings.gamma
            calls["several_outcomes"] = further_outcomes.family_call(analysis).then(lambda family: family.at(gamma))
    return calls


COVARIATES = Section(_covariates)
OUTCOMES = Section(_outcomes)
