"""Jobs for a worker, which has to be able to import them."""

import os
import time


def answer(checkpoint):
    print("this must not get into the answer")
    return os.getpid()


def wait_politely(checkpoint):
    while True:
        checkpoint()
        time.sleep(0.01)


def hang(checkpoint):
    time.sleep(600)


def crash(code, checkpoint):
    os._exit(code)


def raise_error(checkpoint):
    raise KeyError("x")
