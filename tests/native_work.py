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


def reader_id(content):
    return {"pid": os.getpid()}


def crashing_reader(content):
    os.abort()


def endless_reader(content):
    endless()


def greedy_reader(content):
    """Its pages are never touched, so without a cap this succeeds at no cost."""
    return {"size": len(bytes(3 * 2**30))}
