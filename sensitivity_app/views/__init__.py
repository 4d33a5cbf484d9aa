"""Words and pictures that more than one page shows."""
