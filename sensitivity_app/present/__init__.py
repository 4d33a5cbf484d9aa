"""The study as a short sequence of slides."""
