"""The published schema and the manual's examples agree with the code."""

import json
import re
from pathlib import Path

import jsonschema
import pytest
from ruamel.yaml import YAML

from calreport.inputs import read_inputs
from calreport.site import load_site
from calreport.site.schema import json_schema
from tests.inputs.sites import HS, WIND, make_site, write

DOCS = Path(__file__).parents[2] / "docs"
PUBLISHED = json.loads((DOCS / "site.schema.json").read_text(encoding="utf-8"))
PAGES = {name: (DOCS / name).read_text(encoding="utf-8") for name in ("site-yml.md", "inputs.md")}
EXAMPLES = re.findall(r"(?:```csv\n([^`]*)```\n\n)?```yaml\n([^`]*)```", "\n".join(PAGES.values()))
BASE = {"site": {"name": "Test"}, "variables": HS | WIND, "measurements": "m.csv", "forecasts": "f.csv"}


def keys_of(schema):
    """Return what a schema says of each key, leaving out what differs between versions of pydantic."""
    sections = {"Site": schema, **schema["$defs"]}
    told = ("description", "enum", "minimum", "maximum")
    return {
        (name, key): [about.get(word) for word in told]
        for name, section in sections.items()
        for key, about in section["properties"].items()
    }


def as_an_editor_sees(text):
    return json.loads(json.dumps(YAML(typ="safe").load(text), default=str))


def test_the_published_schema_is_current():
    assert keys_of(PUBLISHED) == keys_of(json_schema()), "Run: python -m calreport.site.schema > docs/site.schema.json"


def test_the_reference_names_every_key():
    assert {key for _, key in keys_of(json_schema()) if f"`{key}`" not in PAGES["site-yml.md"]} == set()


@pytest.mark.parametrize(("sample", "example"), EXAMPLES, ids=range(len(EXAMPLES)))
def test_each_example_fits_the_schema_and_reads_its_sample(tmp_path, sample, example):
    sections = as_an_editor_sees(example)
    jsonschema.validate(BASE | sections, PUBLISHED)
    site = make_site(tmp_path, **({"variables": HS | WIND} | sections))
    if sample:
        files = {write(tmp_path / getattr(site, kind)[0].path[0], sample) for kind in sections}
        inputs = read_inputs(load_site(site.path))
        assert files <= set(inputs.files)
        assert "flagged" not in set(inputs.log["action"])


@pytest.mark.parametrize("mistake", [{"modle": {}}, {"forecasts": {"file": "f.csv"}}, {"periods": {"every": "week"}}])
def test_the_schema_refuses_what_the_loader_refuses(mistake):
    assert not jsonschema.Draft202012Validator(PUBLISHED).is_valid(BASE | mistake)
