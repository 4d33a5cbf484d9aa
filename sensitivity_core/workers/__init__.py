"""Run a native solver in a process that can be ended at any moment."""
