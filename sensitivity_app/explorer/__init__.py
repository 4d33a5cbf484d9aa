"""The Γ explorer: results on a grid of Γ, redrawn in the browser while the slider moves."""
