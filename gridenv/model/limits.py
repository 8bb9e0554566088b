"""The largest inputs gridenv accepts. Each is checked before anything of that size is built."""

from gridenv.errors import InputError

MAX_STEPS = 100_000
MAX_PROBLEM_CELLS = 10_000_000
MAX_BATCH_CELLS = 200_000_000
MAX_BATCH_ROWS = 20_000_000  # each env has a state for each home and a signal for each step
MAX_ENVS = 1_000_000
MAX_STORE_CELLS = 50_000_000
MAX_FEEDERS = 1_000


def check_size(homes: int, steps: int, envs: int = 1) -> None:
    """Refuse a problem, or a batch of them, that is past a limit."""
    for what, size, limit, fix in (
        ("steps", steps, MAX_STEPS, "Use longer steps or shorter episodes"),
        ("envs", envs, MAX_ENVS, "Run fewer at once"),
        ("homes × steps", homes * steps, MAX_PROBLEM_CELLS, "Use fewer homes or steps"),
        ("homes × steps × envs", homes * steps * envs, MAX_BATCH_CELLS, "Run fewer envs at once"),
        (
            "(homes + steps) × envs",
            (homes + steps) * envs,
            MAX_BATCH_ROWS,
            "Run fewer envs at once",
        ),
    ):
        if size > limit:
            raise InputError(f"{what} is {size:,}, past the limit of {limit:,}. {fix}.")


def check_store_size(slots: int, homes: int, steps: int, envs: int = 1) -> None:
    """Likewise for devices. `slots` is the most entries of one home, summed over the devices."""
    size = slots * homes * steps * envs
    limit = MAX_STORE_CELLS if envs == 1 else MAX_BATCH_CELLS
    if size > limit:
        raise InputError(
            f"Device entries of a home × homes × steps{' × envs' * (envs > 1)} is {size:,}, past "
            f"the limit of {limit:,}. Use shorter episodes, or fewer of them at once."
        )
