"""Does tasks on this machine."""

import threading
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path

from gridenv.sweeps.isolation import perform, scratch_folder
from gridenv.sweeps.tasks import Deliver, Task, unfinished_folder


def run_locally(tasks: list[Task], out: Path, deliver: Deliver, workers: int) -> None:
    stopped = threading.Event()

    def do_and_deliver(task: Task) -> None:
        # Ctrl-C reaches only the main thread, so it cannot cut a delivery short.
        with scratch_folder() as scratch:
            outcome = perform(task, stopped.is_set, scratch, unfinished_folder(out / task.folder))
        if not (stopped.is_set() and isinstance(outcome, str)):
            deliver(task, outcome)

    pool = ThreadPoolExecutor(workers)
    try:
        for future in as_completed([pool.submit(do_and_deliver, task) for task in tasks]):
            future.result()
    finally:
        stopped.set()
        pool.shutdown(cancel_futures=True)
