"""What does Γ mean?"""

from sensitivity_app.learn import controls
from sensitivity_app.shell import navigation

navigation.begin("What does Γ mean?", about_study=False)
controls.lesson_tabs()
controls.routes()
