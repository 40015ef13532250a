"""Print the CPU seconds that a Python expression takes the second time.

Usage: python call.py EXPRESSION. It may use `linwave`, `np`, and long.wav's `samples` and `rate`.
"""

import sys
import time
from collections.abc import Iterator

import numpy as np
import soundfile

import linwave

if __name__ == "__main__":
    samples, rate = soundfile.read("long.wav", dtype="float32")
    for _ in range(2):
        start = time.process_time()
        result = eval(sys.argv[1], {"linwave": linwave, "np": np, "samples": samples, "rate": rate})
        if isinstance(result, Iterator):
            list(result)
    print(time.process_time() - start)
