"""A Sphinx extension that writes a page for each env id, from the env itself."""

import shutil
from pathlib import Path
from typing import Any

import gymnasium as gym

from gridenv.scenarios.names import BUILT_IN

_GENERAL = {
    "gridenv/Pricing-v0": "Any scenario, step by step. The figures here are for the default one",
    "gridenv/Guided-v0": "Any scenario, with [the price cleared for the agent](../guided.md)",
    "gridenv/DayAhead-v0": "Any scenario, with [a whole day's prices a step](../day-ahead.md)",
    "gridenv/Season-v0": "[A season](../season.md) of binding tariffs on an unknown street",
}
_ACTIONS = {
    "gridenv/Guided-v0": "[The outlook alone](../guided.md#the-action), with no price now.",
    "gridenv/DayAhead-v0": "[A price for each step](../day-ahead.md) of the coming day.",
    "gridenv/Season-v0": "[A charge for each step](../season.md#the-action-and-the-reward) of the "
    "coming day, on top of the market price.",
}
_REWARDS = {
    "gridenv/Guided-v0": "The plain reward, [shaped](../guided.md#the-shaped-reward).",
    "gridenv/DayAhead-v0": "The sum of [the plain reward](../model.md#a-step) over the day.",
    "gridenv/Season-v0": "The day's [welfare](../model.md#a-step).",
}
_LATER_VERSIONS = {
    "gridenv/SimbenchStreet-v1": "- v1: [no day's cars foretell another's](../simbench.md#cars).\n"
}
_PAGE = """\
# {title}

{description}.

```python
import gymnasium as gym

env = gym.make("gridenv:{env_id}")
observation, info = env.reset(seed=0)
```

| | |
|---|---|
| Action space | `{action_space}` |
| Observation space | `{observation_space}` |
| Scenario | [`{scenario.name}`](../{scenario_page}) |
| Size | {scenario.n_homes:,} homes, {scenario.n_steps} steps |

## Action space

{action} Prices run from {prices.low:.3g} to {prices.high:.3g}.
The reference price is {prices.reference:.3g}.

## Observation space

[The manual](../{observation_page}.md#the-observation) defines each element.

| Index | Elements |
|---|---|
{entries}

## Rewards

{reward} Each unit curtailed costs {scenario.shortage_penalty:g}.

## Starting state

{start} Batteries hold their initial charge, and budgets are whole.

## Episode end

It terminates after {steps} steps, and is never truncated.

## Arguments

`gymnasium.make` takes the arguments of {{class}}`~{entry_point}`. This id sets {arguments}.

## Version history

- v0: the first version.
{later_versions}"""


def _stem(name: str, by_step: bool) -> str:
    return name.rpartition("_")[0] if by_step else name.split("_")[0]


def _entries(names: tuple[str, ...], by_step: bool) -> str:
    """A row for each run of names that begin alike."""
    runs: list[list[int]] = []
    for index, name in enumerate(names):
        if index and _stem(name, by_step) == _stem(names[index - 1], by_step):
            runs[-1].append(index)
        else:
            runs.append([index])
    rows = []
    for run in runs:
        shown = [f"`{names[index]}`" for index in run]
        listed = ", ".join(shown) if len(run) < 9 else f"{shown[0]} … {shown[-1]}"
        rows.append(f"| `{run[0]}{f'-{run[-1]}' * (len(run) > 1)}` | {listed} |")
    return "\n".join(rows)


def page_of(env_id: str) -> str:
    spec = gym.spec(env_id)
    env: Any = gym.make(env_id).unwrapped
    scenario = env.scenario
    own_pages = dict.fromkeys(("simbench-street", "simbench-street-v1"), "simbench.md")
    own_pages["unknown-street"] = "season.md"
    street_page = own_pages.get(scenario.name, "streets.md")
    arguments = ", ".join(f"`{name}={value!r}`" for name, value in spec.kwargs.items())
    return _PAGE.format(
        title=env_id.removeprefix("gridenv/"),
        description=_GENERAL.get(env_id) or BUILT_IN[scenario.name],
        env_id=env_id,
        action_space=env.action_space,
        observation_space=env.observation_space,
        scenario=scenario,
        scenario_page=street_page if scenario.calibration.is_street else "scenarios.md",
        action=_ACTIONS.get(env_id, "[The price now and the next](../env.md#the-action)."),
        prices=scenario.calibration.prices,
        entries=_entries(env.observation_names, bool(env.days)),
        reward=_REWARDS.get(env_id, "[The step's welfare](../model.md#a-step), less a penalty."),
        start="Every episode is the same."
        if scenario.deterministic
        else "The seed picks the episode.",
        steps=env.batch.episode_actions,
        observation_page="season" if env.days else "env-reference",
        later_versions=_LATER_VERSIONS.get(env_id, ""),
        entry_point=str(spec.entry_point).replace(":", "."),
        arguments=arguments or "none of them",
    )


def _write_pages(app: Any) -> None:
    folder = Path(app.srcdir) / "envs"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    for env_id in (name for name in list(gym.registry) if name.startswith("gridenv/")):
        (folder / f"{env_id.removeprefix('gridenv/')}.md").write_text(page_of(env_id), "utf-8")


def setup(app: Any) -> None:
    app.connect("builder-inited", _write_pages)
