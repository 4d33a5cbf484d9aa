"""Balance: the Love plot, and the overlap of propensity scores."""

import numpy as np
import plotly.graph_objects as go

from sensitivity_app.display import style
from sensitivity_app.display.labels import arm_nouns
from sensitivity_app.findings.balance import USUAL_LIMIT
from sensitivity_app.findings.hidden_imbalance import logit_difference, poor_ratios, ratio_text
from sensitivity_app.topics.match.balance import BalanceView, logit_heading

_MOST_ROWS = 40


def love_plot(view: BalanceView) -> go.Figure:
    """Return the Love plot: each covariate's absolute standardised mean difference (SMD), before and after matching.

    The propensity logit has the top row, and a variance ratio is written beside its covariate only if it is poor.
    """
    table = view.shown.table[["before", "after"]].abs()
    close = int((table.after <= USUAL_LIMIT + 1e-9).sum())
    title = f"After matching, {close} of {len(table)} covariates' differences are within {USUAL_LIMIT:g}"
    worst = table.loc[table.max(axis=1).sort_values(kind="stable").index[-_MOST_ROWS:]]
    axis = "Difference between arms, in standard deviations"
    if len(table) > _MOST_ROWS:
        axis += f" (largest {_MOST_ROWS})"
    chart = style.figure(view.title(title), height=max(400, 210 + 22 * len(worst)))
    # On a phone the covariates' names leave the axis little width.
    chart.update_xaxes(title_text=style.wrapped(axis, 20))
    headings = [view.heading(row) for row in worst.index]
    # Rows with one label would be drawn on one line, so those keep their columns' names.
    labels = [text if headings.count(text) == 1 else row for text, row in zip(headings, worst.index, strict=True)]
    ratios = poor_ratios(view.shown)
    remarks = [f" variance ratio {ratio_text(ratios[row])}" if row in ratios else "" for row in worst.index]
    sizes = {when: worst[when].tolist() for when in view.shown.times}
    if (logit := logit_difference(view.shown)) is not None:
        labels, remarks = [*labels, logit_heading(logit)], [*remarks, ""]
        sizes = {when: [*values, abs(getattr(logit, when))] for when, values in sizes.items()}
    marks = {"before": ("circle-open", style.PALETTE[1]), "after": ("circle", style.PALETTE[0])}
    for when in view.shown.times:
        symbol, colour = marks[when]
        chart.add_scatter(
            x=sizes[when],
            y=list(map(style.text, labels)),
            mode="markers+text" if ratios and when == "after" else "markers",
            text=remarks,
            textposition="top right",
            name=f"{when.capitalize()} matching",
            marker={"symbol": symbol, "color": colour, "size": 10, "line_width": 2 if when == "before" else 0},
            cliponaxis=False,
            hovertemplate="%{x:.3f}<extra></extra>",
        )
    style.mark(chart, "x", USUAL_LIMIT, "usual limit")
    return chart.update_layout(
        yaxis={"type": "category", "dtick": 1, "ticklabelstandoff": 10}, xaxis_rangemode="tozero", showlegend=True
    )


def overlap(view: BalanceView) -> go.Figure:
    """Return a chart of each arm's distribution of propensity scores, before and after matching."""
    scores, balance = view.everyone.propensity(), view.shown
    edges = np.linspace(np.floor(20 * scores.min()), np.floor(20 * scores.max()) + 1, 21) / 20
    shares = {
        when: [np.histogram(scores, edges, weights=w / w.sum())[0] for w in balance.arms(when)]
        for when in balance.times
    }
    common = {when: np.minimum(*arms).sum() for when, arms in shares.items()}
    title = f"The matched arms' propensity scores overlap by {common['after']:.0%}"
    if balance.has_before:
        title += f", against {common['before']:.0%} before"
    chart = style.figure(view.title(title), "Estimated chance of treatment", "Share of the arm", height=440)
    for when, arms in shares.items():
        for index, (arm, share) in enumerate(zip(arm_nouns(view.analysis), arms, strict=True)):
            dash = "dot" if when == "before" else style.DASHES[index]
            chart.add_scatter(
                x=(edges[1:] + edges[:-1]) / 2,
                y=share,
                mode="lines",
                name=f"{arm.capitalize()}, {when}",
                line={"color": style.PALETTE[index], "dash": dash, "width": 2 if when == "before" else 3.5},
                hoverinfo="name",
            )
    return chart.update_layout(yaxis_tickformat=".0%")
