"""How large is the effect, and how many events did it cause, despite that bias?"""

from sensitivity_app.forms.subgroup_choices import invitation
from sensitivity_app.shell import drawing, navigation
from sensitivity_app.topics.effects.controls import CONTROLS
from sensitivity_app.topics.effects.sections import TOPIC

analysis = navigation.begin("How large is the effect, despite hidden bias?")
invitation(analysis)
drawing.sections(TOPIC.sections, analysis, CONTROLS)
