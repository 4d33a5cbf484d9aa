"""My people are not matched yet. Are the arms alike?"""

from sensitivity_app.shell import display, navigation
from sensitivity_app.topics.description import controls as description
from sensitivity_app.topics.match.controls import page

analysis = navigation.begin("Match people, and check their balance", about_study=False)
with display.problems("match"):
    if page.task(analysis) == "balance":
        page.check_balance(analysis)
        description.table_one(analysis, "match", expanded=description.is_only_check(analysis))
    else:
        page.make_match()
