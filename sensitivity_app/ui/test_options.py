"""The choices that define a test: direction, statistic, level, and how subgroups are combined."""

import streamlit as st

from sensitivity_app.analysis import Analysis
from sensitivity_app.ui.widgets import form

STATISTICS = {
    "Huber": "Huber's M (a robust mean)",
    "Mean": "Mean",
    "Wilcoxon": "Wilcoxon signed rank",
    "UStatistic": "U-statistic",
    "Sign": "Sign",
    "PrenticeWilcoxon": "Prentice-Wilcoxon",
    "MantelHaenszel": "Mantel-Haenszel (McNemar for pairs)",
}
COMBINATIONS = {"truncated": "Truncated product", "fisher": "Fisher", "bonferroni": "Bonferroni", "simes": "Simes"}


def direction(analysis: Analysis) -> None:
    more, less = {
        "measured": ("Higher if treated", "Lower if treated"),
        "survival": ("Longer if treated", "Shorter if treated"),
        "binary": ("More events if treated", "Fewer events if treated"),
    }[analysis.kind]
    if analysis.study.design != "cohort":
        more, less = "Cases more exposed", "Cases less exposed"
    form.select(
        "Direction",
        "test.alternative",
        {"two-sided": "Either (two-sided)", "greater": more, "less": less},
        help="Choose one side only if you expected it before seeing the outcomes.",
    )


def statistic(analysis: Analysis) -> None:
    recipe = analysis.recipe
    left, right = st.columns(2)
    with left:
        name = form.select(
            "Statistic",
            "test.statistic",
            {name: STATISTICS[name] for name in recipe.statistic_names},
            value=recipe.statistic_name,
            help="Huber's M suits most measured outcomes. The U-statistic often withstands more bias in large studies. "
            "Choose before you look: trying several and keeping the best is not a valid test.",
        )
    with right:
        form.number(
            "Level α", "test.alpha", 0.0001, 0.25, 0.005, help="The chance of any false finding that you accept."
        )
    columns = st.columns(3) if name in ("Huber", "UStatistic") else []
    if name == "Huber":
        with columns[0]:
            form.number(
                "Inner limit", "test.inner", 0, None, 0.25, help="Differences below this many scales count as 0."
            )
        with columns[1]:
            form.number("Trim", "test.trim", 0, None, 0.5, help="Differences are capped at this many scales.")
        with columns[2]:
            tip = "The scale is this quantile of the absolute differences. Raise it if many differences are zero."
            form.number("Scale quantile", "test.quantile", 0.01, 1, 0.05, help=tip)
    elif name == "UStatistic":
        tips = {"m1": "The lowest place counted.", "m2": "The highest place counted.", "m": "Pairs ranked at a time."}
        for column, (field, tip) in zip(columns, tips.items(), strict=True):
            with column:
                form.number(field, f"test.{field}", 1, 100, 1, help=tip)


def method(analysis: Analysis) -> None:
    methods = {
        "single": "Everyone only",
        "submax": "Submax",
        "groups": "The tree's groups" if analysis.recipe.group_column is None and analysis.study.paired else "Groups",
    }
    form.switch(
        "Subgroups to test",
        "joint.method",
        methods,
        help="Submax tests everyone and each level of your modifiers at once. Groups are the tree's leaves, or one "
        "column's levels, tested apart and then combined. Report the method you planned, not the one that wins.",
    )


def joint(analysis: Analysis) -> None:
    options = analysis.settings.joint
    if options.method == "submax":
        form.switch(
            "Scoring",
            "joint.scoring",
            {"within": "Within each cell of the modifiers", "pooled": "Pooled over the study"},
            help="Scoring within cells stops a large effect in one subgroup from being trimmed as an outlier, and is "
            "what allows claims about subgroups.",
        )
    elif options.method == "groups":
        columns = st.columns(3)
        with columns[0]:
            form.select(
                "Groups from a column",
                "joint.groups",
                list(analysis.study.source.columns),
                value=analysis.recipe.group_column,
                placeholder="The tree's leaves",
                help="Leave this empty to use the tree from the Subgroups page.",
            )
        with columns[1]:
            tip = "The truncated product ignores large p-values, which are common in a sensitivity analysis."
            form.select("Combine by", "joint.combination", COMBINATIONS, help=tip)
        if options.combination == "truncated":
            with columns[2]:
                tip = "Only p-values at or below this are multiplied."
                form.number("Truncation", "joint.truncation", 0.01, 1, 0.05, help=tip)
