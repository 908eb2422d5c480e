"""One recipe with several seeds: a run for each, under one work directory."""

import json
import os
from collections.abc import Sequence

from zoo.hub.origins import SEEDS_FILE
from zoo.training.recipe import Recipe
from zoo.training.workdir import Workdir
from zoo_core import atomic
from zoo_core.errors import InputError

FORMAT_VERSION = 1


def runs_in(folder: str | os.PathLike[str]) -> dict[int, Workdir]:
    """Each seed's run, begun or not. It is empty for any other folder."""
    path = atomic.local(folder) / SEEDS_FILE
    if not path.is_file():
        return {}
    try:
        record = json.loads(path.read_text("utf-8"))
        is_newer = record["format_version"] > FORMAT_VERSION
        seeds = [int(seed) for seed in record["seeds"]]
    except (ValueError, LookupError, TypeError):
        raise InputError(
            f"{path} is damaged. Delete it, and train with `seeds`."
        ) from None
    if is_newer:
        raise InputError(f"{path} was written by a newer motion-zoo: upgrade.")
    return _runs(folder, seeds)


def _runs(folder: str | os.PathLike[str], seeds: Sequence[int]) -> dict[int, Workdir]:
    return {seed: Workdir(atomic.local(folder) / f"seed_{seed}") for seed in seeds}


def first_begun(folder: str | os.PathLike[str]) -> Workdir:
    """The run that tells a folder's recipe and data: a seed's, or the folder's own."""
    return next(
        (run for run in runs_in(folder).values() if run.recipe()), Workdir(folder)
    )


def plan(
    folder: str | os.PathLike[str], recipe: Recipe, seeds: Sequence[int], writes: bool
) -> dict[int, Workdir]:
    """Adds seeds to those that a folder has, and returns the runs of all."""
    if Workdir(folder).recipe():
        raise InputError(
            f"{folder} holds a single run. With `seeds`, use another `workdir`."
        )
    runs = _runs(folder, [*runs_in(folder), *seeds])
    for seed, run in runs.items():
        run.check_recipe(recipe.replace(seed=seed))
    if writes:
        record = {"format_version": FORMAT_VERSION, "seeds": list(runs)}
        atomic.write_json(atomic.local(folder) / SEEDS_FILE, record)
    return runs


def finished_runs(folder: str | os.PathLike[str]) -> dict[int, Workdir]:
    """As `runs_in`, but a mean over seeds must not take in a run that is unfinished."""
    runs = runs_in(folder)
    for seed, run in runs.items():
        if not run.recipe():
            raise InputError(
                f"Seed {seed} of {folder} has not begun. Repeat its train command."
            )
        run.finished()
    return runs
