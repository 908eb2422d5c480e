"""Recipes from files and from cards."""

import pytest

import zoo
from zoo.training import RECIPES, Recipe, Stage
from zoo.training.recipe_sources import find_recipe
from zoo_core.runtime import presets

WHOLE = """\
about = "Für den Anfang"
dataset = "h36m_motion"
model = "ltd"
batch_size = 16
validation_split = "none"

[options]
frame_rate = 25

[[stages]]
steps = 60
learning_rate = 1e-3
"""


@pytest.fixture
def read(tmp_path):
    def through_a_file(text, encoding="utf-8"):
        (tmp_path / "mine.toml").write_bytes(text.encode(encoding))
        return find_recipe(str(tmp_path / "mine.toml"))

    return through_a_file


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_a_file_as_any_editor_saves_it(encoding, line_end, read):
    assert read(WHOLE.replace("\n", line_end), encoding) == Recipe(
        name="mine",
        about="Für den Anfang",
        dataset="h36m_motion",
        model="ltd",
        batch_size=16,
        validation_split=None,
        options={"frame_rate": 25},
        stages=[Stage(steps=60, learning_rate=1e-3)],
    )


def test_with_a_base_a_file_gives_only_what_differs(read):
    base = RECIPES["ltd_h36m"]
    found = read(
        'base = "ltd_h36m"\nseed = 3\n[options]\nwidth = 9\n[[stages]]\nsteps = 500'
    )
    expected = base.with_setting("width", 9).with_setting("stages.0.steps", 500)
    assert found == expected.replace(name="mine", about="", seed=3)
    assert read('base = "ltd_h36m"\nmodel = "tempo"').options == {"frame_rate": 25}


def test_another_model_keeps_no_option_part_or_teacher_of_the_former():
    for name in "skel_tnet_h36m", "tempo_h36m":
        recipe = RECIPES[name].with_setting("model", "ltd")
        assert recipe.options == {"frame_rate": 25} and not recipe.teachers
        assert not any(stage.part for stage in recipe.stages)
    assert RECIPES["ltd_h36m"].with_setting("model", "ltd") == RECIPES["ltd_h36m"]


@pytest.mark.parametrize(
    "old, new, message",
    [
        ("batch_size", "batchsize", "Unknown field 'batchsize'. Did you mean 'batch_size'"),
        ("learning_rate", "learnrate", "stage 'learnrate'. Did you mean 'learning_rate'"),
        ("frame_rate = 25", "frame_rate = 25\nwidht = 3", "ltd 'widht'. Did you mean 'width'"),
        ("frame_rate = 25", "frame_rate = 25\nwidth = -3", "'width' cannot be -3"),
        ("frame_rate = 25", "", "'frame_rate' is required"),
        (
            "steps = 60",
            "steps = 60\nseed = 1",
            "'seed' is no field of a stage. It belongs at the top",
        ),
        ("batch_size = 16", "steps = 16", r"'steps' is no field. It belongs under \[\[stages"),
        ("[[stages]]", "[stages]", "with two brackets"),
        ('"ltd"', '"mine"', "Unknown model 'mine'.* needs `import`"),
        ('"ltd"', "ltd", r"not a TOML file: .*line 3"),
        ("batch_size = 16", 'base = "ltd_h36"', "Did you mean 'ltd_h36m'"),
    ],
)  # fmt: skip
def test_a_fault_is_named_with_its_file(old, new, message, read):
    with pytest.raises(zoo.InputError, match=rf"mine\.toml: .*{message}"):
        read(WHOLE.replace(old, new))


def test_names_and_missing_files():
    assert find_recipe("ltd_h36m") is RECIPES["ltd_h36m"]
    for name, message in (
        ("ltd_h36", "Did you mean 'ltd_h36m'"),
        ("none.toml", "no such recipe file"),
        ("ltd_h36m/9", "Unknown version"),
    ):
        with pytest.raises(zoo.InputError, match=message):
            zoo.train(name, "unused")


@pytest.mark.filterwarnings("error::DeprecationWarning")
@pytest.mark.parametrize("name", presets.versioned_names())
def test_a_presets_version_gives_the_recipe_on_its_card(name):
    recipe, card = find_recipe(name), zoo.hub.card(name)
    assert recipe.stages[0].steps == card["recipe"]["stages"][0]["steps"]
    assert list(recipe.left_out) == card["recipe"].get("left_out", [])
    options = recipe.model_class.Options.checked({"skeleton": ""} | recipe.options)
    assert options.output_frames == card["contract"]["output_shape"][1]
