"""The designs in which the people affected by a treatment cannot be counted."""

from sensitivity_core import Study


def why_no_count(study: Study) -> str:
    """Return why the people affected cannot be counted in this design; empty if they can."""
    if study.shape == "strata":
        need = "matched sets with one treated person or one control, and this study has strata"
    elif study.reuse is not None and study.reuse.kind == "risk-sets":
        need = "each person to be in one set, which risk-set sampling does not ensure"
    else:
        return ""
    return (
        f"Counts of the people affected (attributable and displacement effects) need {need}. Use the estimate instead."
    )
