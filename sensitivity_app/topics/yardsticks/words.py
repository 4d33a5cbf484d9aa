"""Where the charts find `short`."""

from sensitivity_app.views.phrases import short as short
