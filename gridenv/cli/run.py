"""Train an agent, score it beside the optimum and the baselines, and draw a picture.

gridenv run unknown-street
gridenv run paper-small
gridenv run my-scenario.toml --seed 1 --out runs/mine
gridenv run --resume runs/mine
"""

import argparse
from typing import Any

from gridenv.cli.evaluate import report
from gridenv.cli.options import add_scoring, add_training, given
from gridenv.cli.train import trained
from gridenv.errors import InputError
from gridenv.scenarios.names import SEASON_DAYS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_training(parser)
    add_scoring(parser)


def run(args: argparse.Namespace) -> tuple[dict[str, Any], str]:
    from gridenv import files
    from gridenv.evaluation.compare import baseline_names, episode_count
    from gridenv.evaluation.season_results import SeasonEvaluation
    from gridenv.loading import load_scenario
    from gridenv.plots.run import draw_run
    from gridenv.plots.season import draw_season
    from gridenv.rl.resuming import NO_SCENARIO, named_folder
    from gridenv.rl.runs import PICTURE_FILE, Run

    days = args.days
    if args.scenario is None:
        folder = named_folder(args.out, args.resume)
        if not (args.resume and folder):
            raise InputError(NO_SCENARIO)
        stored = Run.load(folder)
        args.scenario, days = stored.scenario(), stored.settings.get("days")
    args.scenario = load_scenario(args.scenario)
    # A slip in these should cost a second, not a training run.
    episode_count(args.scenario, "test", args.episodes)
    if args.scenario.is_family and not args.day_ahead:
        days = days or SEASON_DAYS
    baseline_names(args.scenario, args.baselines, bool(args.day_ahead), days)
    finished = trained(args)
    options = given(args, "episodes", "baselines") | {"progress": True}
    scores = finished.evaluate(args.scenario, **options)
    finished.save_scores(scores)
    picture = finished.folder / PICTURE_FILE
    if not picture.exists():  # a finished run that is resumed keeps its files
        agent = finished.settings["algorithm"]
        if isinstance(scores, SeasonEvaluation):
            files.replace(picture, draw_season(scores, agent))
        else:
            files.replace(picture, draw_run(scores, agent, finished.curve))
    data, text = report(scores, args.energy)
    if "stress" in args.scenario.splits:
        stressed = finished.evaluate(args.scenario, split="stress", **options)
        finished.save_scores(stressed)
        data["stress"], stress_text = report(stressed, args.energy)
        text += f"\n\n{stress_text}"
    paths = {"run": str(finished.folder), "picture": str(picture)}
    return data | paths, f"{text}\n\nRun: {finished.folder}\nPicture: {picture}"
