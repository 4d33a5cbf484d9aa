"""The hazard ratio, in pairs and in larger sets, and why its interval can disagree with a test."""

import math

from scipy.special import ndtri

from sensitivity_app.outcomes import measures
from sensitivity_app.outcomes.measures import Cause, EffectMeasure, Tested
from sensitivity_app.outcomes.yes_no import ConditionalOdds
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_app.workspace.calls import Call, call
from sensitivity_core import HazardRatio, LogRank, SensitivityTest, Study
from sensitivity_core.effects.hazard import PartialLikelihood

_COMPETING = "A competing event ends follow-up, as censoring does"


def _name(study: Study) -> str:
    return "hazard ratio" if study.competing is None else "cause-specific hazard ratio"


def _caveat(study: Study) -> str:
    if study.competing is None:
        return ""
    return (
        "The hazard ratio compares rates among those who have had neither kind of event, not the shares who ever have "
        "the event."
    )


def _is_stratified_log_rank(analysis: Analysis) -> bool:
    return analysis.single.statistic == LogRank(within_sets=True)


class PairedHazards(ConditionalOdds):
    """The odds that the treated member of a pair has the event first.

    It serves every statistic: in pairs the stratified log-rank test counts the same thing, at every Γ.
    """

    sign = -1

    def name(self, analysis: Analysis) -> str:
        return _name(analysis.study)

    def caveat(self, analysis: Analysis) -> str:
        return _caveat(analysis.study)

    def footnote(self, analysis: Analysis) -> str:
        text = "The odds that the treated member of a pair has the event first, with exact limits"
        return text if analysis.study.competing is None else f"{text}. {_COMPETING}"

    def disagreement_causes(self, analysis: Analysis, tested: Tested) -> tuple[Cause, ...]:
        return super().disagreement_causes(analysis, tested) if _is_stratified_log_rank(analysis) else ("pair-ranks",)


class StratifiedHazards(EffectMeasure):
    """Cox's model, stratified by matched set."""

    ratio = True
    sign = -1

    def call(self, analysis: Analysis) -> Call[HazardRatio]:
        return call(HazardRatio, analysis.recipe.study.result, **measures.subgroup_options(analysis)).named("effect")

    def with_e_value(self, analysis: Analysis) -> Call[HazardRatio]:
        return self.call(analysis)

    def name(self, analysis: Analysis) -> str:
        return _name(analysis.study)

    def caveat(self, analysis: Analysis) -> str:
        return _caveat(analysis.study)

    def footnote(self, analysis: Analysis) -> str:
        text = (
            f"{self._model(analysis)}, with Breslow's ties and Wald limits. Any limits under bias assume that it "
            "multiplies or divides a hazard ratio by at most Γ, a rule derived for GammaScope and not published"
        )
        return text if analysis.study.competing is None else f"{text}. {_COMPETING}"

    def methods_sentence(self, analysis: Analysis, level: str) -> str:
        text = (
            f"The {self.name(analysis)} was estimated by {self._model(analysis)} (Cox 1972), with Breslow's method "
            f"for ties, two-sided {level} Wald limits and its E-value (VanderWeele and Ding 2017). "
            "Where a range is given under hidden bias, the lower estimate and limit were divided by Γ and the upper "
            "ones multiplied by it. "
            "This assumed that bias changes the hazard ratio among matched people by a factor of at most Γ; the rule "
            "was derived for GammaScope and is not a published method."
        )
        if self._has_one_sided_events(analysis):
            text += " Where all comparable events were in one arm, the finite limit came from its probability."
        return text

    @staticmethod
    def _model(analysis: Analysis) -> str:
        within = "within the strata" if analysis.study.shape == "strata" else "stratified by matched set"
        return f"Cox's model {within}"

    def _has_one_sided_events(self, analysis: Analysis) -> bool:
        limits = analysis.ask(self.call(analysis), lambda effect: effect.at(1))
        return bool(((limits.estimate_high == 0) | (limits.estimate_low == math.inf)).any())

    def disagreement_causes(self, analysis: Analysis, tested: Tested) -> tuple[Cause, ...]:
        """Return the difference that changes the verdict, going from the test to the interval one at a time."""
        effect, label, gamma = analysis.run(self.call(analysis)), tested.label, tested.gamma
        under_bias: tuple[Cause, ...] = () if gamma == 1 else ("two-gammas",)
        if not _is_stratified_log_rank(analysis):
            return ("pooled-ranks", *under_bias)
        part = effect.studies[label]
        likelihood = PartialLikelihood(part)
        if likelihood.treated_events in (0, likelihood.events):
            return ("one-arm",)
        level = effect.alpha / len(effect.studies) if effect.simultaneous else effect.alpha
        unguarded = SensitivityTest(part, LogRank(), alternative="two-sided", tails="normal")

        def interval_excludes_one(bias: float) -> bool:
            limits = effect.curve([bias], label).iloc[0]
            return bool(limits.confidence_low > 1 or limits.confidence_high < 1)

        def agree(bias: float) -> bool:
            return bool(unguarded.at(bias).p_value <= level) == interval_excludes_one(bias)

        if agree(gamma):
            return ("guarded-tail",)
        if agree(1):
            return ("two-gammas",)
        score_rejects = abs(likelihood.score(0)) > -ndtri(level / 2) * math.sqrt(likelihood.information(0))
        return ("variance" if score_rejects == interval_excludes_one(1) else "wald", *under_bias)
