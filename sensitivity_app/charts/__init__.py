"""Plotly figures. Each is drawn from summaries, never from rows."""
