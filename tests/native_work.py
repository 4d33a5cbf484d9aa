"""Functions for a worker's process to run."""

import hashlib
import os


def echo(**arguments):
    print("A solver may print.", flush=True)
    return {**arguments, "pid": os.getpid()}


def endless():
    """Native code that would take hours, and never returns to Python on the way."""
    hashlib.pbkdf2_hmac("sha512", b"", b"", 2**31 - 1)


def crash():
    os._exit(9)


def fail():
    raise KeyError("wrong")
