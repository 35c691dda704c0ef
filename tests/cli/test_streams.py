"""Output that nobody reads, or that cannot be written."""

import os
import subprocess
import sys

import pytest

FSMP = [sys.executable, "-m", "fsmp_deap"]
INFEASIBLE = ["solve", "qiang2004", "--encoding", "spt", "--generations", "1", "--epsilon", "1"]


@pytest.fixture
def closed_pipe():
    reader, writer = os.pipe()
    os.close(reader)
    yield writer
    os.close(writer)


@pytest.mark.parametrize("jobs", ["3", "3000"], ids=["buffered", "long"])
def test_a_reader_that_leaves_early_is_no_error(jobs, closed_pipe):
    command = [*FSMP, "generate", "--jobs", jobs, "--machines", "2,2"]
    done = subprocess.run(command, stdout=closed_pipe, stderr=subprocess.PIPE)
    assert (done.returncode, done.stderr) == (0, b"")


def test_a_closed_pipe_costs_neither_the_files_nor_the_status(closed_pipe, tmp_path):
    command = [*FSMP, *INFEASIBLE, "--out", tmp_path]
    assert subprocess.run(command, stdout=closed_pipe, stderr=closed_pipe).returncode == 1
    assert (tmp_path / "front.png").exists()


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_a_full_disk_is_one_message():
    with open("/dev/full", "w") as full:
        done = subprocess.run([*FSMP, "show", "qiang2004"], stdout=full, stderr=subprocess.PIPE)
    assert (done.returncode, done.stderr.count(b"\n")) == (2, 1)
