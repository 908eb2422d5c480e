"""Settings that several families of recipes share."""

from typing import Any

from zoo.training.recipe import Recipe, Stage

Fields = dict[str, Any]

# The benchmark has no validation split, so a fixed part of its training files serves.
CMU_WITH_VALIDATION: Fields = {
    "dataset": "cmu_motion",
    "train_split": "train[:85%]",
    "validation_split": "train[85%:]",
    "protocol": "general",
}

# Papers without a validation set train on Human3.6M's validation subject too.
H36M_SIX_SUBJECTS: Fields = {
    "dataset": "h36m_motion",
    "train_split": "train+validation",
    "validation_split": None,
}
CMU_ALL: Fields = {"dataset": "cmu_motion", "validation_split": None}

# What the laptop-sized recipes start from.
H36M_AUGMENTED: Fields = {"dataset": "h36m_motion", "mirror": 0.5, "speed": 1.25}
# The settings were chosen with `CMU_WITH_VALIDATION`; then all files are trained on.
CMU_AUGMENTED: Fields = CMU_ALL | {"speed": 1.4, "bend": 0.25}

# The settings were chosen on the protocol's validation performers, who then join the
# training data. Half an hour of motion needs all the variety that it can get.
AMASS_AUGMENTED: Fields = {
    "dataset": "amass_motion",
    "train_split": "train+validation",
    "validation_split": None,
    "sampling": "balanced",
    "mirror": 0.5,
    "reverse": 0.15,
    "speed": 1.5,
}
AMASS_POSITIONS: Fields = AMASS_AUGMENTED | {
    "protocol": "amass_unseen",
    "tilt": 0.15,
    "bend": 0.3,
    "amplitude": 1.35,
}
AMASS_ANGLES: Fields = AMASS_AUGMENTED | {"protocol": "amass_unseen_angle"}


def quick_stage(steps: int, learning_rate: float, **changes: Any) -> Stage:
    """Adam with a short warm-up and a cosine decay, which suits short runs."""
    return Stage(
        steps=steps,
        learning_rate=learning_rate,
        schedule="cosine",
        warmup_steps=steps // 50,
        clip_norm=1,
    ).replace(**changes)


def shortened(
    paper: Recipe, title: str, steps: int, learning_rate: float, **options: Any
) -> Recipe:
    """A paper's network at its published size, on a schedule that a CPU can finish."""
    stage = quick_stage(steps, learning_rate, optimizer="muon", weight_decay=0.05)
    return paper.replace(
        name=paper.name.removesuffix("_paper"),
        about=f"{title} at its published size, on a short schedule.",
        options=paper.options | options,
        stages=(stage,),
        batch_size=64,
        mirror=0.5,
        speed=1.2,
        validation_split="validation",
        validation_steps=steps // 4,
    )


def staircase(
    steps: int, learning_rate: float, decay: float, every: int, **changes: Any
) -> Stage:
    return Stage(
        steps=steps,
        learning_rate=learning_rate,
        schedule="staircase",
        decay=decay,
        decay_steps=every,
    ).replace(**changes)
