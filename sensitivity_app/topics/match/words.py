"""What the Match page says of the columns that are cut into ranges."""

from sensitivity_app.workspace.settings import MatchOptions
from sensitivity_core.phrases import joined, label


def ranges(options: MatchOptions) -> list[str]:
    """Return a note for each cut column: that the match sees only its ranges, and how to have each value instead."""
    aims = {"is balanced": options.modifiers}
    if options.method == "optimal":
        aims = {
            "is matched exactly": options.exact,
            "is matched where possible": options.near_exact,
            "is finely balanced": options.fine_balance,
        }
    found = []
    for name, points in options.cuts:
        if points and (held := [aim for aim, names in aims.items() if name in names]):
            found.append(
                f'"{name}" {held[0]} only on its {len(points) + 1} ranges, cut at {joined(map(label, points))}, and '
                f'not value by value. If its numbers are codes, such as hospitals, empty the box "Cut {name} at".'
            )
    return found
