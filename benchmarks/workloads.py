"""A recipe's model and training step, on synthetic motion."""

import zoo
from zoo.pipeline import Windows
from zoo.training import Cluster, Recipe
from zoo.training.loop import create_model
from zoo.training.optimizers import create_optimizer
from zoo.training.stepper import Stepper
from zoo_core import gaits
from zoo_core.geometry import SKELETONS, Motion

_SKELETONS = {"h36m_motion": "h36m", "amass_motion/spl": "smpl"}


def build(recipe: Recipe) -> tuple[zoo.models.Forecaster, Windows]:
    skeleton = _SKELETONS[recipe.dataset]
    model = create_model(recipe, SKELETONS[skeleton], recipe.precision)
    walk, joints = (
        gaits.generate("synthetic_walk", 600, seed=0),
        len(SKELETONS[skeleton]),
    )
    motion = Motion(
        SKELETONS[skeleton],
        walk.rotations[:, :joints],
        walk.root_positions,
        model.space.frame_rate,
    )
    windows = Windows(
        [zoo.formats.Recording("walk", "synthetic", "walk", motion)],
        model.space,
        model.input_frames,
        model.target_frames,
        augmentation=recipe.augmentation,
    )
    model.adapt(windows.batches(256))
    return model, windows


def runner_steps(
    recipe: Recipe, model: zoo.models.Forecaster, windows: Windows
) -> Stepper:
    """What `train` runs, input pipeline included."""
    model.compile(
        create_optimizer(recipe.stages[0], recipe.precision), jit_compile=False
    )
    model.optimizer.build(model.variables_in_training)
    return Stepper(model, Cluster(), windows, recipe.batch_size, 0, 0, recipe.xla)
