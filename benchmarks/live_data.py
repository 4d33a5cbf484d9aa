"""What the Sensitivity page computes in advance, for the benchmarks that time it."""

from sensitivity_app.topics.sensitivity.views.bars import bars
from sensitivity_app.topics.sensitivity.views.curves import curves
from sensitivity_app.views.gamma_slider import control
from sensitivity_app.workspace.analysis import Analysis


def payload(analysis: Analysis) -> str:
    """The slider, the bars and the curves, as they are sent to the browser."""
    return "".join(view(analysis).sent for view in (control, bars, curves))
