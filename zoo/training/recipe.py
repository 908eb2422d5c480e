"""A recipe: one whole experiment, as data."""

import contextlib
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal, Self

import pydantic

from zoo.evaluation.catalog import subject_split_of
from zoo.models import MODELS, Forecaster
from zoo.pipeline import MotionDataset
from zoo.pipeline.augmentation import Augmentation, AugmentationSettings
from zoo.settings import (
    Amount,
    Chance,
    Count,
    Natural,
    Positive,
    Settings,
    current_name,
)
from zoo_core.errors import InputError, check_name, look_up
from zoo_core.formats import Recording


class Stage(Settings):
    """A run of updates with one optimiser.

    Attributes:
        part: The part of the model that is trained; by default all of it.
        schedule: After the warm-up, the rate stays "constant", falls to zero along a
            "cosine", or is multiplied by `decay` every `decay_steps` ("staircase").
        milestones: With "staircase", the shares of the stage after which the rate decays,
            in place of `decay_steps`.
        weight_decay: Decoupled from the gradient, as in AdamW.
        clip_norm: The limit on one norm over all gradients.
        mix: Factors on the chance that some actions are drawn. All other actions have the
            factor 1. For a folder of files, the actions are its subfolders.
    """

    steps: Count
    learning_rate: Positive
    part: str | None = None
    optimizer: Literal["adam", "sgd", "muon"] = "adam"
    schedule: Literal["constant", "cosine", "staircase"] = "constant"
    warmup_steps: Natural = 0
    decay: Positive = 1.0
    decay_steps: Positive = 1.0
    milestones: tuple[Chance, ...] = ()
    weight_decay: Amount = 0.0
    clip_norm: Positive | None = None
    mix: dict[str, Amount] = pydantic.Field(default_factory=dict)


class Recipe(AugmentationSettings):
    """One whole experiment. It also has the fields of `zoo.pipeline.Augmentation`.

    Attributes:
        dataset: A TFDS dataset, with its config. It gives the model its skeleton.
        model: A name in `zoo.models.MODELS`.
        options: The model's options, its loss among them.
        stages: The stages, in order. Each starts from the best weights of the last.
        init: For fine-tuning, the preset, run or `.keras` file whose weights the model
            starts from. Those weights are kept unless validation finds better ones.
        teachers: For distillation, the runs that are trained first. Each is given as its
            changes to this recipe. The model starts from the first teacher's weights, and
            learns from the teachers' mean forecast.
        batch_size: Windows per update, over all devices together.
        sampling: See `zoo.pipeline.Windows`.
        action: Train and validate on this action alone.
        left_out: The names of recordings that are not trained on.
        labels_dir: Per-frame label files, for a model that learns from labels.
        rule_labels: Instead, label the frames with `zoo.pipeline.rule_labels`.
        train_split, validation_split: Splits in TFDS's syntax. With no validation
            split, the last weights are kept instead of the best.
        protocol: The protocol that validates the model, up to the model's own horizon. If
            the protocol has splits of its own, training uses them too.
        metric: The protocol's measure that picks the best weights; by default its first.
        validation_steps: Updates between validations.
        patience: A stage ends after this many validations without a gain of 1%.
        xla: Compile each update with XLA, on one device, where the model gains by it.
        precision: A Keras policy for the network. Geometry and losses stay float32.
    """

    name: str
    about: str = ""
    dataset: str
    model: str
    options: dict[str, Any] = pydantic.Field(default_factory=dict)
    stages: Annotated[tuple[Stage, ...], pydantic.Field(min_length=1)]
    init: str | None = None
    teachers: tuple[dict[str, Any], ...] = ()
    batch_size: Count
    seed: Annotated[int, pydantic.Field(ge=0, lt=2**31)] = 0
    sampling: Literal["windows", "balanced", "recordings"] = "windows"
    action: str | None = None
    left_out: tuple[str, ...] = ()
    labels_dir: str | None = None
    rule_labels: bool = False
    train_split: str = "train"
    validation_split: str | None = "validation"
    protocol: str = "general"
    metric: str | None = None
    validation_steps: Count = 1000
    patience: Count | None = None
    xla: bool = True
    precision: Literal["float32", "mixed_bfloat16", "mixed_float16"] = "float32"

    @classmethod
    def renamed(cls, values: Mapping[str, Any], warn: bool = True) -> dict[str, Any]:
        """Translates older names of settings, also in the options and in `teachers`."""
        found = super().renamed(values, warn)
        options = MODELS.get(str(found.get("model")), Forecaster).Options
        with contextlib.suppress(
            AttributeError, KeyError, TypeError
        ):  # `checked` says why.
            found["options"] = options.renamed(found["options"], warn)
            known = [*cls.model_fields, *options.model_fields]
            found["teachers"] = tuple(
                {
                    current_name(key, known, warn): value
                    for key, value in changes.items()
                }
                for changes in found["teachers"]
            )
        return found

    @classmethod
    def stored(cls, values: Mapping[str, Any]) -> Self:
        """Reads a recipe from a run's record or a card, whichever release wrote it."""
        return cls.checked(cls.renamed(values, warn=False))

    @property
    def model_class(self) -> type[Forecaster]:
        try:
            return look_up("model", self.model, MODELS)
        except InputError as error:
            raise InputError(f"{error} A model of your own needs `import`.") from None

    @property
    def steps(self) -> int:
        """The number of updates in all stages, without those of the teachers."""
        return sum(stage.steps for stage in self.stages)

    @property
    def teacher_recipes(self) -> list["Recipe"]:
        recipes = []
        for changes in self.teachers:
            recipe = self.replace(teachers=())
            for setting in changes.items():
                recipe = recipe.with_setting(*setting)
            recipes.append(recipe)
        return recipes

    def recordings(self, dataset: MotionDataset) -> Iterator[Recording]:
        """The recordings of a dataset that this recipe trains on."""
        dataset = dataset.split_by(subject_split_of(self.protocol))
        actions = [self.action] if self.action else []
        found = dataset.recordings(self.train_split, actions)
        return (each for each in found if each.name not in self.left_out)

    @property
    def augmentation(self) -> Augmentation:
        return Augmentation(
            **self.model_dump(include={*AugmentationSettings.model_fields})
        )

    def flattened(self) -> dict[str, Any]:
        """Its settings as JSON values, under the keys that `with_setting` takes."""
        flat = self.model_dump(mode="json")
        for number, stage in enumerate(flat.pop("stages")):
            flat |= {f"stages.{number}.{key}": value for key, value in stage.items()}
        options = flat.pop("options")
        return flat | options

    def with_steps(self, steps: int) -> "Recipe":
        """Returns a copy that makes `steps` updates in all, those of teachers included.

        Every setting named `*_steps` is scaled by the same factor. Each stage keeps at
        least one step. The interval between validations shrinks to a tenth at most.
        """
        if steps < 1:
            raise InputError(f"steps must be at least 1, not {steps}.")
        taught = [recipe.steps for recipe in self.teacher_recipes]
        taught = [max(n * steps // (self.steps + sum(taught)), 1) for n in taught]
        steps = max(steps - sum(taught), 1)
        factor, stages, planned, given = steps / self.steps, [], 0, 0

        def stretched(settings: Mapping[str, Any]) -> dict[str, Any]:
            lengths = {k: v for k, v in settings.items() if k.endswith("_steps") and v}
            return dict(settings) | {
                key: max(round(value * factor), 1)
                if isinstance(value, int)
                else value * factor
                for key, value in lengths.items()
            }

        for number, stage in enumerate(self.stages, 1):
            planned += stage.steps
            room = steps - given - (len(self.stages) - number)
            length = max(min(round(planned * factor) - given, room), 1)
            given += length
            stages.append(Stage.checked(stretched(dict(stage)) | {"steps": length}))
        fields = self.model_class.Options.model_fields
        defaults = {
            key: fields[key].default for key in fields if key.endswith("_steps")
        }
        interval = max(round(self.validation_steps * max(factor, 0.1)), 1)
        return self.replace(
            stages=stages,
            teachers=[
                stretched(changes) | {"steps": count}
                for changes, count in zip(self.teachers, taught, strict=True)
            ],
            options=stretched(defaults | self.options),
            validation_steps=interval,
        )

    def with_setting(self, key: str, value: Any) -> "Recipe":
        """Changes a field of the recipe, of every stage, or of the model's options.

        "stages.1.learning_rate" picks one stage. "model.width" is the same as "width",
        and "crnn.units" is an option of one of the model's parts. Another "model"
        starts from its own default options.
        """
        if key == "model" and value != self.model:
            return self._with_model(value)
        options = self.model_class.Options.model_fields
        group, _, inner = key.removeprefix("model.").partition(".")
        if inner and group in options and isinstance(self.options.get(group, {}), dict):
            return self.with_setting(
                group, self.options.get(group, {}) | {inner: value}
            )
        stage_keys = {
            f"stages.{number}.{field}": (number, field)
            for number in range(len(self.stages))
            for field in Stage.model_fields
        }
        known = [*Recipe.model_fields, *Stage.model_fields, *options, *stage_keys]
        if (name := key.removeprefix("model.")) not in known:
            key = key.replace(name, current_name(name, known))
        check_name("setting", key, known + [f"model.{name}" for name in options])
        if key in Recipe.model_fields:
            return self.replace(**{key: value})
        if key == "steps":
            return self.with_steps(self.stages[0].replace(steps=value).steps)
        stages = list(self.stages)
        if key in stage_keys:
            number, field = stage_keys[key]
            stages[number] = stages[number].replace(**{field: value})
            return self.replace(stages=stages)
        if key in Stage.model_fields:
            return self.replace(stages=[s.replace(**{key: value}) for s in stages])
        return self.replace(options=self.options | {key.removeprefix("model."): value})

    def _with_model(self, model: Any) -> "Recipe":
        """Only what describes the data stays. The teachers and parts were the model's too."""
        options = {
            k: v for k, v in self.options.items() if k in ("skeleton", "frame_rate")
        }
        stages = [stage.replace(part=None) for stage in self.stages]
        return self.replace(model=model, options=options, stages=stages, teachers=())
