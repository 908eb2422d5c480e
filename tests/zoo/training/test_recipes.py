import json

import numpy as np
import pytest
import tensorflow as tf

import zoo
from tests.tiny_models import TINY
from zoo.evaluation import PROTOCOLS
from zoo.training import RECIPES
from zoo.training.optimizers import Schedule

# One recipe runs by default, and the others in the slow sweep. That leaves out those
# whose run is shipped as a preset, CMU's twins of the per-action ones, and Seq2seq's
# variants on AMASS without SPL.
QUICK = {"seq2seq_sampling_sup_h36m_paper"}
_TWINS = "_cmu_action_paper", "_dropout_amass_paper", "_sampling_amass_paper"
SWEPT = [
    name
    for name in RECIPES
    if name not in zoo.hub.preset_names() and not name.endswith(_TWINS)
]


def narrowed(recipe):
    for key, value in TINY[recipe.model].items():
        nested = (
            {f"{key}.{k}": v for k, v in value.items()}
            if isinstance(value, dict)
            else {key: value}
        )
        for setting in nested.items():
            recipe = recipe if key.endswith("frames") else recipe.with_setting(*setting)
    return recipe.replace(batch_size=2, xla=False)


@pytest.mark.parametrize(
    "name",
    [pytest.param(n, marks=[] if n in QUICK else pytest.mark.slow) for n in SWEPT],
)
@pytest.mark.filterwarnings("ignore:Even though the")  # It is about eager tf.data.
def test_every_recipe_trains_and_is_scored(name, generated, tmp_path, request):
    # Tracing takes far longer than two steps do, and other tests trace every model.
    tf.config.run_functions_eagerly(name not in QUICK)
    request.addfinalizer(lambda: tf.config.run_functions_eagerly(False))
    recipe = narrowed(RECIPES[name]).with_steps(2)
    on_body = (
        recipe.options.get("skeleton") == "body"
    )  # The generated ASF rig is a stub.
    dataset = generated("synthetic_motion" if on_body else recipe.dataset)
    zoo.train(recipe, tmp_path, dataset, log=lambda _: None)
    steps = [json.loads(p.read_text())["step"] for p in tmp_path.rglob("progress.json")]
    assert sum(steps) == max(2, len(recipe.stages) + len(recipe.teachers))
    model, protocol = zoo.load(tmp_path), recipe.protocol
    if dataset.name == "cmu_motion/benchmark" or (protocol, dataset.name) == (
        "general",
        "h36m_motion",
    ):
        metric = "mof" if model.space.is_rotational else "mpjpe_8"
        protocol = f"{dataset.name.split('_')[0]}_{metric}"
    actions = (
        ["walking"] if protocol in PROTOCOLS and PROTOCOLS[protocol].actions else []
    )
    report = zoo.evaluate(model, protocol, dataset, actions=actions)
    assert np.isfinite(report.average).all() and min(report.average) > 0


def test_steps_rescale_the_whole_schedule():
    staged = RECIPES["skel_tnet_h36m_paper"].with_steps(4650)
    assert [stage.steps for stage in staged.stages] == [3000, 1500, 150]
    assert staged.stages[1].decay_steps == pytest.approx(1000)
    assert (
        RECIPES["quaternet_h36m_paper"].with_steps(1800).options["teacher_decay_steps"]
        == 120
    )
    for steps in 3, 4, 7, 1001:
        assert staged.with_steps(steps).steps == steps


def test_steps_and_settings_reach_the_teachers():
    recipe = RECIPES["tempo_h36m"].with_steps(2800).with_setting("width", 16)
    runs = [*recipe.teacher_recipes, recipe]
    assert [(run.steps, run.options["width"]) for run in runs] == [
        (2200, 16),
        (300, 16),
        (300, 16),
    ]


def test_settings_reach_the_recipe_its_stages_and_its_model():
    recipe = RECIPES["symbolic_h36m"]
    for key, value in (
        ("seed", 3),
        ("learning_rate", 0.5),
        ("stages.1.learning_rate", 0.25),
        ("model.classes", 9),
        ("validation_split", "none"),
    ):
        recipe = recipe.with_setting(key, value)
    assert [stage.learning_rate for stage in recipe.stages] == [0.5, 0.25]
    assert (recipe.seed, recipe.options["classes"], recipe.validation_split) == (
        3,
        9,
        None,
    )


def test_schedules():
    published = Schedule(RECIPES["ltd_short_h36m_paper"].stages[0])
    assert float(published(5 * 11_395)) == pytest.approx(5e-4 * 0.96**2)
    cosine = Schedule(
        zoo.training.Stage(
            steps=100, learning_rate=2, schedule="cosine", warmup_steps=9
        )
    )
    assert [float(cosine(step)) for step in (0, 50, 100)] == pytest.approx(
        [0.2, 1, 0], abs=1e-6
    )
