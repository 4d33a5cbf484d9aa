"""The Match page's forms."""
