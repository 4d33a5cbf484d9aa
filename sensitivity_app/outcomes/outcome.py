"""All that differs by the kind of outcome. Nothing outside this folder asks which kind a study has."""

from abc import ABC, abstractmethod
from typing import ClassVar

import plotly.graph_objects as go

from sensitivity_app.display.labels import label_of, outcome_column, outcome_unit
from sensitivity_app.outcomes.countable import why_no_count
from sensitivity_app.outcomes.measures import CountMeasure, EffectMeasure, Entry
from sensitivity_app.outcomes.pilots import Parts
from sensitivity_app.outcomes.scales import Scale
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_app.workspace.calls import Call
from sensitivity_app.workspace.settings import SetPlanOptions, Wording
from sensitivity_core import AttributableEffect, Study
from sensitivity_core.arrays import Bools
from sensitivity_core.data.subgroups import Grouping


def role(study: Study) -> str:
    """What the scored variable is in this design."""
    return "outcome" if study.design == "cohort" else "exposure"


def single_column(analysis: Analysis) -> str | None:
    """The outcome's column, unless each member of a set has one of their own."""
    return None if analysis.settings.columns.layout == "wide" else outcome_column(analysis)


def variable(analysis: Analysis, column: str) -> str:
    return f"the variable “{label_of(analysis, column)}”"


def bracketed_unit(analysis: Analysis) -> str:
    """To follow a noun; empty if no unit is known."""
    unit = outcome_unit(analysis)
    return f" ({unit})" if unit else ""


class Outcome(ABC):
    """A kind of outcome. Its statistics are those that declare it, in `sensitivity_core.scores`."""

    #: The kind itself in a sentence, such as "a measured outcome".
    noun: ClassVar[str]
    #: What each side of a test stands for, as a noun phrase with {} for the outcome's name.
    trends: ClassVar[dict[int, str]]
    #: The same in the menu of directions.
    directions: ClassVar[dict[int, str]]
    #: The label and the hint of each further word that the user may supply.
    wording_fields: ClassVar[dict[str, tuple[str, str]]] = {"unit": ("Its unit is", "such as kg")}
    #: Whether the Sensitivity page sets the E-value beside the outcomes.
    leads_with_e_value: ClassVar[bool] = False
    #: Whether the chart of everyone stands before those of the subgroups.
    charts_everyone_too: ClassVar[bool] = False
    #: The measure that the results hold as "effect", whichever leads. `measure` gives a study's own.
    effect: ClassVar[EffectMeasure]

    @abstractmethod
    def name(self, study: Study) -> str:
        """The outcome in a sentence, until the user names it."""

    @abstractmethod
    def hidden_covariate_ties(self, study: Study, side: int) -> tuple[str, str]:
        """The two things whose odds a hidden covariate must multiply, to fake a finding on this side."""

    @abstractmethod
    def charts(self, analysis: Analysis, words: Wording, grouping: Grouping) -> list[go.Figure]:
        """The outcomes themselves, by subgroup."""

    @abstractmethod
    def in_arm(self, study: Study, arm: Bools) -> dict[str, str]:
        """What happened to the subjects of one arm, as headings and cells for reading the study back."""

    @abstractmethod
    def menu(self, study: Study) -> list[Entry]:
        """The measures of effect. The first that suits the study leads, until the user chooses."""

    @abstractmethod
    def difference_scale(self, study: Study, measure: EffectMeasure, words: Wording) -> Scale:
        """The scale on which subgroups are compared, where `measure` leads."""

    @abstractmethod
    def plan(self, plan: SetPlanOptions, study: Study, parts: Parts) -> SetPlanOptions:
        """`plan` with the study's own figures. Raises `InputError` if a part has too little to give them."""

    def why_no_difference(self, study: Study) -> str:
        """Why subgroups cannot be compared; empty if they can."""
        return ""

    def why_no_plan(self, study: Study) -> str:
        """Why no plan of sets is like this study, as a clause; empty if one is."""
        return ""

    def count_footnote(self, study: Study) -> str:
        """Why the design rules out a count of those affected, if this kind of outcome has one at all."""
        return why_no_count(study)

    def name_as_coded(self, analysis: Analysis) -> str:
        """Its name, with any code that the name leaves out, for reading the study back."""
        return self.name(analysis.study)

    def tree_scores(self, study: Study) -> str:
        """The scores whose differences a tree is grown on; empty if it takes the outcomes themselves."""
        return ""

    def measure(self, study: Study) -> EffectMeasure:
        return self.effect

    def charts_footnote(self, analysis: Analysis) -> str:
        """How the charts were made, if that is not plain."""
        return ""

    def charts_method(self, analysis: Analysis) -> str:
        """The same for a manuscript's Methods."""
        return ""

    def gamma_odds(self, study: Study) -> str:
        """What Γ limits, to follow "odds of"."""
        return "treatment" if study.design == "cohort" else "exposure"

    def tallies(self, study: Study) -> list[str]:
        """Sentences that follow the study's size in its description."""
        return []

    def tallies_in_a_paper(self, analysis: Analysis) -> list[str]:
        """The same for a manuscript's Results."""
        return []

    def median_follow_up(self, analysis: Analysis) -> Call[float] | None:
        """The median time to the event or censoring, if people were followed."""
        return None

    def name_in_a_paper(self, analysis: Analysis) -> str:
        """Its name without its code, which Methods gives once; empty if the screen's name serves."""
        return ""

    def source(self, analysis: Analysis, column: str) -> str:
        """A manuscript's sentence on the column that holds it."""
        return f"The {role(analysis.study)}{bracketed_unit(analysis)} was taken from {variable(analysis, column)}."

    def unknowns(self, analysis: Analysis) -> list[str]:
        """What a manuscript's author must add about it."""
        name = role(analysis.study)
        asked = [f"say how and when the {name} was measured"]
        return asked if outcome_unit(analysis) else [*asked, f"give the unit of the {name}"]

    def planning_statistic(self, analysis: Analysis) -> str | None:
        """The statistic for planning from the study's own differences; None if they cannot be resampled."""
        return None

    def count(self, analysis: Analysis) -> CountMeasure | None:
        """The count of those affected, if there is one among the results."""
        return None

    def attributable(self, analysis: Analysis) -> Call[AttributableEffect] | None:
        """The count's call, if it is of events."""
        return None

    def offers_displacement(self, analysis: Analysis) -> bool:
        return False

    def offers_tobit(self, analysis: Analysis) -> bool:
        return False
