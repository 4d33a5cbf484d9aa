"""What the pages compute in advance for their live views, and the time that it takes for the hazard ratio."""

import time

import numpy as np
import pandas as pd

from benchmarks.timing import once, timed
from sensitivity_app.topics.effects.sections import TOPIC
from sensitivity_app.topics.effects.views.bands import bands
from sensitivity_app.topics.effects.views.control import control as effect_control
from sensitivity_app.topics.effects.views.forest import forest
from sensitivity_app.topics.sensitivity.views.bars import bars
from sensitivity_app.topics.sensitivity.views.curves import curves
from sensitivity_app.views.gamma_slider import control
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_app.workspace.settings import Columns, changed
from sensitivity_app.workspace.uploads import new_settings


def payload(analysis: Analysis) -> str:
    """The slider, the bars and the curves, as they are sent to the browser."""
    return "".join(view(analysis).sent for view in (control, bars, curves))


def _followed_pairs(pairs: int, covariates: int) -> Analysis:
    """A new study of simulated pairs with a hazard ratio of 0.7, in which about half have the event."""
    rng, treated = np.random.default_rng(0), np.arange(2 * pairs) % 2
    values = np.repeat(rng.normal(size=(pairs, covariates)), 2, axis=0) + rng.normal(0, 0.5, (2 * pairs, covariates))
    life = rng.exponential(np.exp(-0.15 * values.sum(axis=1)) / 0.7**treated)
    follow_up, names = rng.uniform(0, 2, 2 * pairs), tuple(f"x{number}" for number in range(covariates))
    table = pd.DataFrame(values, columns=names).assign(
        set=np.arange(2 * pairs) // 2, treated=treated, y=np.minimum(life, follow_up), died=1 * (life <= follow_up)
    )
    columns = Columns(set_id="set", treatment="treated", outcome="y", event="died")
    return Analysis(table, changed(changed(new_settings("simulated"), "columns", columns), "subgroups.compared", names))


def hazard_ratio() -> None:
    """The Effect size page's slider, forest plot and bands, after the work that it shares with the Sensitivity page."""
    analysis, views = _followed_pairs(100_000, 20), (effect_control, forest, bands)

    def draw_page(gamma: float) -> None:
        shown = analysis.changing("gamma", gamma)
        for view in views:
            view(shown).at(gamma)
        for section in TOPIC.sections:
            list(section.blocks(shown))

    shared = once(lambda: control(analysis), time.process_time)
    own = once(lambda: [view(analysis) for view in views], time.process_time)
    timed("The adjusted hazard ratio's live views, 100,000 pairs and 20 covariates (CPU)", own, 5)
    timed("The same from a table, with the list of covariates, the test and its marks (CPU)", shared + own, 5)
    timed("The rest of that page, with the unadjusted estimate (CPU)", once(lambda: draw_page(1), time.process_time))
    timed("That page after a release of the slider (CPU)", once(lambda: draw_page(1.3), time.process_time))
