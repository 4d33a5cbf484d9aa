"""A match read back before it is adopted, so that reversed arms are plain. No outcome is shown."""

from sensitivity_app.display.blocks import Text
from sensitivity_app.display.table import Table, titled
from sensitivity_app.workspace.analysis import Analysis
from sensitivity_core.data.columns import yes_no
from sensitivity_core.matching.pool import SET_ID, Match
from sensitivity_core.phrases import counted


def blocks(analysis: Analysis, match: Match) -> tuple[Text, Table]:
    columns = analysis.settings.columns
    arm = yes_no(match.table, str(columns.treatment), columns.treated, meaning="treated", option="treated")
    in_a_set = match.table[SET_ID].notna().to_numpy()
    is_cohort = columns.design == "cohort"
    nouns = (("treated person", "treated people") if is_cohort else ("case", "cases"), ("control", "controls"))
    titles = ("Treated" if is_cohort else "Cases", "Controls")
    phrases, rows = [], []
    for code, value, noun, title in zip((1, 0), (arm.yes, arm.no), nouns, titles, strict=True):
        members, mark = arm.values == code, f"({columns.treatment} = {value})"
        everyone, matched = int(members.sum()), int((members & in_a_set).sum())
        phrases.append(f"{matched:,} of {counted(everyone, *noun)} {mark}")
        rows.append([f"{title} {mark}", f"{everyone:,}", f"{matched:,}", f"{everyone - matched:,}"])
    header = ["", "People", "Matched", "Not matched"]
    return (
        Text(f"This matches {phrases[0]} to {phrases[1]}."),
        Table(titled(analysis, "The people by arm"), header, rows),
    )
