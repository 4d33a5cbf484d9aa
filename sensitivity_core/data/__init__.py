"""From a file to a validated study, and the subgroups within it."""
