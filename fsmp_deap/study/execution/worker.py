"""A process that answers tasks, a line each, over its standard streams.

It is a fresh interpreter that never imports the caller's `__main__`, so scripts need no guard and
notebooks work. It ends as soon as its input closes, even if its parent was killed outright.
"""

import os
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from queue import SimpleQueue

from fsmp_deap.study.execution.answer import carry_out
from fsmp_deap.study.execution.task import Task

_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


class Worker:
    """The parent's end. A process that a run brings down is replaced for the next."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._closed = False
        self._process = _start()

    def answer(self, task: Task) -> str:
        with self._lock:
            if self._closed:
                return task.failure("the study was stopped")
            if self._process.poll() is not None:
                _end(self._process)
                self._process = _start()
            process = self._process
        assert process.stdin
        assert process.stdout
        with suppress(OSError, ValueError):
            process.stdin.write(task.message.encode() + b"\n")
            process.stdin.flush()
            if (line := process.stdout.readline()).endswith(b"\n"):
                return line[:-1].decode()
        status = process.wait()
        cause = (signal.strsignal(-status) if status < 0 else None) or f"exit status {status}"
        return task.failure(f"the worker process died ({cause})")

    def close(self) -> None:
        with self._lock:
            self._closed = True
            _end(self._process)


def _start() -> "subprocess.Popen[bytes]":
    search_path = os.pathsep.join(os.path.abspath(entry) for entry in sys.path)
    return subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=dict.fromkeys(_THREAD_LIMITS, "1") | dict(os.environ) | {"PYTHONPATH": search_path},
        start_new_session=True,  # Ctrl-C goes to the parent alone, which then ends its workers.
    )


def _end(process: "subprocess.Popen[bytes]") -> None:
    if process.poll() is None and hasattr(os, "killpg"):
        with suppress(OSError):
            os.killpg(process.pid, signal.SIGKILL)  # With any processes that its search started.
    process.kill()
    process.wait()
    for stream in (process.stdin, process.stdout):
        with suppress(OSError):
            assert stream
            stream.close()


def _serve() -> None:
    # The streams become private, so that a user's `print` cannot garble an answer.
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    waiting: SimpleQueue[bytes] = SimpleQueue()

    def listen() -> None:
        for line in requests:
            waiting.put(line)
        if hasattr(os, "killpg") and os.getpgrp() == os.getpid():
            os.killpg(os.getpid(), signal.SIGKILL)
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    with suppress(BrokenPipeError):
        while (line := waiting.get()).endswith(b"\n"):
            answers.write(carry_out(line.decode()).encode() + b"\n")
            answers.flush()
    os._exit(0)


if __name__ == "__main__":
    _serve()
