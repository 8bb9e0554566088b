"""Starts and watches the processes of a sweep, and keeps them on the loopback address."""

import json
import multiprocessing
import os
import signal
import subprocess
import sys
import time

import psutil

from gridenv.cli import main
from gridenv.rl.runs import Run
from gridenv.sweeps.tasks import task_folders

PATIENCE = 240  # seconds. Only so that a fault cannot hang the suite

# Runs a module, and ends it before it can use any address but 127.0.0.1.
_GUARDED = """
import os, runpy, signal, sys

# A test runner started in the background passes SIGINT on as ignored.
signal.signal(signal.SIGINT, signal.default_int_handler)

def guard(event, arguments):
    if event in ("socket.bind", "socket.connect") and arguments[1][0] != "127.0.0.1":
        print("left the loopback address:", event, arguments[1], file=sys.stderr, flush=True)
        os._exit(70)

sys.addaudithook(guard)
runpy.run_module(sys.argv.pop(1), run_name="__main__", alter_sys=True)
"""


def start(*words, **options):
    command = [sys.executable, "-c", _GUARDED, *map(str, words)]
    return psutil.Popen(command, text=True, start_new_session=True, **options)


def fork_gridenv(words, error_file):
    """Starts a command in a process that has imported torch already, but nothing of gridenv."""
    context = multiprocessing.get_context("forkserver")
    process = context.Process(target=_run_gridenv, args=(words, error_file))
    process.start()
    return process


def _run_gridenv(words, error_file):
    signal.signal(signal.SIGINT, signal.default_int_handler)
    with error_file.open("w") as errors:
        os.dup2(errors.fileno(), 2)
    sys.exit(main(words))


def start_sweep(launch, file, out, *words):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return launch("gridenv", "sweep", file, "--out", out, "--json", *words, **pipes)


def until(condition):
    deadline = time.monotonic() + PATIENCE
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return found


def saved_steps(out):
    """How far each unfinished run of a sweep has come."""
    curves = [Run.load(file.parent).curve for file in out.glob("*/.*.unfinished/run.json")]
    return [curve["steps"][-1] for curve in curves if curve["steps"]]


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def tasks_of(parent):
    """Its children that do a task. Libraries start others, briefly."""
    try:
        return [child for child in parent.children() if "gridenv.sweeps.worker" in child.cmdline()]
    except psutil.NoSuchProcess:
        return []


def results(out):
    """All that a sweep's folder holds, less timings."""
    found = {}
    for folder in task_folders(out):
        contents = {file.name: None for file in folder.iterdir()}
        for file in folder.glob("*.json"):
            stored = json.loads(file.read_text())
            contents[file.name] = {key: stored[key] for key in stored if "seconds" not in key}
        found[folder.relative_to(out).as_posix()] = contents
    return found


# With the dashboard off, Dask still serves HTTP, and by default on every interface.
LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


def start_cluster(launch, folder, *thread_counts):
    card = folder / "scheduler.json"
    scheduler = launch("dask", "scheduler", *LOOPBACK, "--port", 0, "--scheduler-file", card)
    until(lambda: scheduler.poll() or (card.exists() and card.read_text().endswith("}")))
    address, workers = json.loads(card.read_text())["address"], []
    for number, threads in enumerate(thread_counts):
        home = folder / f"worker-{number}"
        home.mkdir()
        words = ("worker", address, *LOOPBACK, "--no-nanny", "--nthreads", threads)
        workers.append(launch("dask", *words, cwd=home, env=os.environ | {"TMPDIR": str(home)}))
    return address, scheduler, workers
