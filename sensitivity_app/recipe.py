"""The calls on the core that a set of choices stands for. The pages run them; the exported script prints them."""

from functools import cached_property

import numpy as np
import pandas as pd

from sensitivity_app.calls import Call, Memo, core
from sensitivity_app.loading import UnchosenError, study_call
from sensitivity_app.settings import Method, Settings, StatisticName
from sensitivity_core import Study
from sensitivity_core.data import columns, subgroups

# A numeric covariate with more values than this is cut into ranges.
_FEW_VALUES = 6


def usual_cut(table: pd.DataFrame, name: str) -> tuple[float, ...] | None:
    """A round number near the median, or None if the column needs no cut."""
    if name not in table.columns or not columns.is_numeric(table, name):
        return None
    values = columns.numbers(table, name)
    values = values[~np.isnan(values)]
    if len(pd.unique(values)) <= _FEW_VALUES:
        return None
    median = np.quantile(values, 0.5, method="higher")
    if median == values.min():
        median = values[values > median].min()
    rounded = (float(f"{median:.{digits}g}") for digits in range(2, 18))
    return (next(cut for cut in rounded if abs((values < cut).mean() - (values < median).mean()) < 0.05),)


class Recipe:
    def __init__(self, settings: Settings, memo: Memo) -> None:
        self.settings, self._memo = settings, memo

    @cached_property
    def study(self) -> Call:
        return study_call(self.settings)

    @property
    def _study(self) -> Study:
        study: Study = self._memo.run(self.study)
        return study

    def covariates(self, names: tuple[str, ...]) -> tuple[str, ...]:
        """Those of the names that the study has."""
        return tuple(name for name in names if name in self._study.source.columns)

    def cuts(self, name: str) -> tuple[float, ...] | None:
        """Where a numeric covariate is cut; None if it is taken level by level."""
        usual = self._memo.remember(("cut", self.study, name), lambda: usual_cut(self._study.source, name))
        return usual and dict(self.settings.subgroups.cuts).get(name, usual)

    def modifier(self, name: str) -> Call | str:
        return core("Cut", name, at=cuts) if (cuts := self.cuts(name)) else name

    @property
    def modifier_names(self) -> tuple[str, ...]:
        return self.covariates(self.settings.subgroups.modifiers)

    @property
    def statistic_names(self) -> list[StatisticName]:
        """The statistics that suit the study, the usual one first."""
        if self._study.event is not None:
            return ["PrenticeWilcoxon"]
        if self._study.binary:
            return ["MantelHaenszel"]
        return ["Huber", "Mean", "Wilcoxon", "UStatistic", "Sign"] if self._study.paired else ["Huber", "Mean"]

    @property
    def statistic_name(self) -> StatisticName:
        chosen = self.settings.test.statistic
        return chosen if chosen in self.statistic_names else self.statistic_names[0]

    def statistic_of(self, name: StatisticName) -> Call:
        fields = {"Huber": ("inner", "trim", "quantile"), "UStatistic": ("m1", "m2", "m")}.get(name, ())
        return core(name, **{field: getattr(self.settings.test, field) for field in fields})

    @property
    def statistic(self) -> Call:
        return self.statistic_of(self.statistic_name).named("statistic")

    def _test(self, name: str, *args: object, **options: object) -> Call:
        test = self.settings.test
        return core(name, *args, **options, alternative=test.alternative, alpha=test.alpha)

    @property
    def single(self) -> Call:
        return self._test("SensitivityTest", self.study, self.statistic).named("overall")

    @property
    def tree_names(self) -> tuple[str, ...]:
        return self.covariates(self.settings.tree.covariates) or self.modifier_names

    def uncut_in_tree(self, name: str) -> bool:
        """Whether the tree finds its own cut points, which it can if most pairs agree on the exact value."""

        def mostly_exact() -> bool:
            codes = pd.factorize(columns.numbers(self._study.source, name))[0][self._study.source_rows]
            return bool(np.mean(subgroups.shared(self._study, codes) >= 0) >= 0.5)

        wanted = self.settings.tree.own_cuts and self.cuts(name) is not None
        return wanted and self._memo.remember(("mostly exact", self.study, name), mostly_exact)

    @property
    def tree(self) -> Call:
        if not self.tree_names:
            raise UnchosenError("Choose effect modifiers on the Subgroups page, and the tree will grow on them.")
        options = self.settings.tree
        covariates = tuple(name if self.uncut_in_tree(name) else self.modifier(name) for name in self.tree_names)
        sizes = {} if options.min_leaf == 7 else {"min_leaf": options.min_leaf, "min_split": 3 * options.min_leaf}
        return core("grow_tree", self.study, covariates, cp=options.cp, **sizes).named("tree")

    @property
    def group_column(self) -> str | None:
        """The column whose levels are the groups, or None for the tree's leaves."""
        if (chosen := self.settings.joint.groups) and self.covariates((chosen,)):
            return chosen
        return None if self._study.paired else next(iter(self.modifier_names), None)

    @property
    def method(self) -> Method:
        """The chosen method, or the single test while there are no subgroups for it."""
        method = self.settings.joint.method
        ready = self.modifier_names if method == "submax" else self.group_column or self.tree_names
        return method if ready else "single"

    @property
    def joint(self) -> Call | None:
        """The test across subgroups, if there is one."""
        options = self.settings.joint
        if self.method == "single":
            return None
        if self.method == "submax":
            modifiers = tuple(map(self.modifier, self.modifier_names))
            call = self._test("Submax", self.study, self.statistic, modifiers=modifiers, scoring=options.scoring)
        else:
            call = self._test(
                "GroupTest",
                self.study,
                self.statistic,
                groups=self.modifier(self.group_column) if self.group_column else self.tree,
                method=options.combination,
                truncation=options.truncation if options.combination == "truncated" else None,
            )
        return call.named("subgroups")
