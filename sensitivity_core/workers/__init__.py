"""Run a native solver or file reader in a process that can be ended at any moment, and whose crash harms no other."""
