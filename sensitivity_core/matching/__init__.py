"""Forming matched sets, and checking their balance."""
