"""Scores, worst-case bounds, and the tests and intervals built on them."""
