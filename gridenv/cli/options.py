"""Arguments that several commands share."""

import argparse
import tomllib
import warnings
from typing import Any

from gridenv.errors import InputError

SCENARIO_HELP = "the name of a built-in scenario (see: gridenv scenarios), or a scenario file"
HOUSEHOLDS_HELP = (
    "how homes decide: reactive (quick rules, and the default), planning (an exact plan, and the "
    "default in a season) or myopic (no thought for later)"
)
SPLIT_HELP = "which set of episodes to play: train, validation, test or stress"
EPISODES_HELP = "how many episodes to play (default: 200, or all that the data holds)"


def add_training(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", nargs="?", help=SCENARIO_HELP)
    parser.add_argument("--out", help="a new folder for the run (default: one under runs/)")
    parser.add_argument(
        "--resume",
        nargs="?",
        const=True,
        metavar="FOLDER",
        help="go on with the run in FOLDER; alone, with the one in --out, or start it there",
    )
    parser.add_argument("--seed", type=int, help="the seed of the training (default: 0)")
    parser.add_argument(
        "--algorithm",
        help="the learner: ppo (default), sac or td3; in a season, learned (default) or ppo",
    )
    parser.add_argument("--steps", type=int, help="env steps to train for (default: by scenario)")
    parser.add_argument("--households", help=HOUSEHOLDS_HELP)
    add_day_ahead(parser)
    add_days(parser)
    parser.add_argument(
        "--guided",
        action="store_const",
        const=True,
        help="let the env find the price now, so that the agent learns only later prices",
    )
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="any other training setting, such as lookahead=1 or learning_rate=3e-4",
    )
    parser.add_argument("--tensorboard", action="store_true", help="also write TensorBoard logs")


def add_day_ahead(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--day-ahead",
        action="store_const",
        const=True,
        help="post a day's binding prices at once, before its market prices are known",
    )
    # These were short for it before --days shared its first letters.
    shortened: dict[str, Any] = {"dest": "day_ahead", "help": argparse.SUPPRESS}
    parser.add_argument("--d", "--da", "--day", action="store_const", const=True, **shortened)


def add_days(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--days",
        type=int,
        help="play seasons of so many days, each day under a binding tariff on known market "
        "prices (default: 28 for unknown-street, and otherwise no seasons)",
    )


def add_workers(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--workers", type=int, help="how many processes to use (default: one for each core)"
    )
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster instead")


def training_settings(args: argparse.Namespace) -> dict[str, Any]:
    settings: dict[str, Any] = {}
    flags = given(args, "seed", "algorithm", "steps", "households", "day_ahead", "guided", "days")
    for name, value in [*map(_setting, args.set), *flags.items()]:
        if name in settings:
            _warn_if_replaced(name, settings[name], value)
        settings[name] = value
    return settings


def _warn_if_replaced(name: str, earlier: object, value: object) -> None:
    if earlier != value:
        warnings.warn(
            f"{name} is given as both {earlier} and {value}, and {value} is used. Give it once.",
            stacklevel=2,
        )


class StoreLast(argparse.Action):
    """argparse's usual action, but it warns when an option is given again with another value."""

    was_given = False

    def __call__(
        self,
        parser: argparse.ArgumentParser,
        namespace: argparse.Namespace,
        values: Any,
        option_string: str | None = None,
    ) -> None:
        if option_string and self.was_given:
            _warn_if_replaced(option_string, getattr(namespace, self.dest), values)
        self.was_given = True
        setattr(namespace, self.dest, values)


def given(args: argparse.Namespace, *names: str) -> dict[str, Any]:
    """The options among these that the user set."""
    return {name: getattr(args, name) for name in names if getattr(args, name) is not None}


def _setting(text: str) -> tuple[str, Any]:
    name, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"--set {text} has no value. Write it as NAME=VALUE.")
    try:
        return name, tomllib.loads(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError:
        return name, value


def add_scoring(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--episodes", type=int, help=f"{EPISODES_HELP}; for seasons, 100")
    parser.add_argument(
        "--baselines",
        type=lambda text: [name for name in text.split(",") if name not in ("", "none")],
        metavar="A,B",
        help="the built-in policies to compare with, such as mpc,flat or none "
        "(default: all that suit the scenario)",
    )
    parser.add_argument(
        "--energy", action="store_true", help="also print peak load, revenue and more"
    )
