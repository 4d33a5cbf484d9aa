"""How much bias would overturn this, and for whom?"""

from sensitivity_app.present.controls import presented
from sensitivity_app.shell import drawing, navigation, state
from sensitivity_app.topics.sensitivity.controls.page import CONTROLS
from sensitivity_app.topics.sensitivity.headline import heading
from sensitivity_app.topics.sensitivity.sections import TOPIC

if state.presenting():
    presented(navigation.begin(None))
else:
    analysis = navigation.begin(heading)
    drawing.sections(TOPIC.sections, analysis, CONTROLS)
    navigation.link("effect-size", "Next: how large is the effect?")
