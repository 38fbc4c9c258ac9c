"""Tasks for tests, in a module that a worker process can import."""

import os

from ionlake.errors import LakeError


def process_number(_):
    print("a library's chatter", flush=True)
    return os.getpid()


def refuse(cause):
    raise LakeError(cause)
