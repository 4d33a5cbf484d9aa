"""Design sensitivity and power, for a study that is yet to be done."""
