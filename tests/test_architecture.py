"""Imports flow one way."""

import re

import pytest

from tests.helpers import ROOT


@pytest.mark.parametrize(
    "folder, allowed",
    [
        ("zoo/geometry", r"zoo\.geometry"),
        ("zoo/formats", r"zoo\.(geometry|formats|errors|atomic)"),
        ("tfds_builders", r"tfds_builders|zoo\.(geometry|formats|errors|atomic)"),
        ("zoo/retarget", r"zoo\.(retarget|geometry|formats|errors)"),
        ("zoo", r"zoo\b"),
    ],
)
def test_imports(folder, allowed):
    source = "\n".join(path.read_text() for path in (ROOT / folder).rglob("*.py"))
    source = re.sub(r"from zoo import (\w+)", r"import zoo.\1", source)
    imported = re.findall(
        r"^\s*(?:from|import) ((?:zoo|tfds_builders)\S*)", source, re.M
    )
    assert imported
    assert [name for name in imported if not re.match(allowed, name)] == []
