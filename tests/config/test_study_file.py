"""The study file as people type and save it, and as nobody should."""

import json
import re

import jsonschema
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from mrgraph import InputError
from mrgraph.config.loading import load_study
from schemas.generate import MODELS, schema_text
from tests.support import ROOT

STUDY = """\
# Größe and disease
traits:
  - {name: Größe, file: a.tsv, n: 1e5}
  - {name: NO, file: b.tsv, type: binary, cases: 600, controls: 1200}
  - name: 007
    file: data/c.txt
    columns: {effect_allele: A2, other_allele: A1}
ld: {panel: ref/EUR}
overlap: auto
instruments: {p: 5e-8, proxy_r2: null, exclude: [rs1, "6:25000000-35000000"]}
network: {method: cml, options: {rho: 1e-1, averaging: true}, forbid: [["*", NO]]}
sensitivity: [ivw, {method: raps, options: {loss: huber}}]
pairs: [{exposures: [Größe], outcomes: [NO], methods: [ivw]}]
multivariable: [{exposures: [Größe, 007], outcome: NO}]
cis: [{exposure: 007, outcome: NO, region: "1:100-200"}]
compute: {threads: 2, memory: 4GiB}
seed: 1
"""


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    path = tmp_path_factory.mktemp("study") / "study.yaml"

    def load_text(content):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load_study(path)

    load_text.folder = path.parent
    return load_text


def test_values_mean_what_they_look_like(load):
    study = load(STUDY)
    assert [trait.name for trait in study.traits] == ["Größe", "NO", "007"]
    assert (study.instruments.p, study.instruments.proxy_r2) == (5e-8, None)
    assert study.network.options == {"rho": 0.1, "averaging": True}
    assert study.traits[2].file == load.folder / "data/c.txt"
    assert study.compute.memory == 4 * 2**30


@pytest.mark.parametrize(
    "saved",
    [
        STUDY.encode("utf-8-sig"),
        STUDY.encode("utf-16"),
        STUDY.encode("cp1252"),
        STUDY.replace("\n", "\r\n"),
        STUDY.replace("\n", "\r"),
        STUDY.replace("\n", "  \n\n"),
        f"---\n{STUDY}...\n",
        STUDY.replace("auto", "Auto").replace("binary", "BINARY"),
        *(STUDY.replace(" ", blank) for blank in "\xa0\u202f\u2009\u3000"),
        STUDY.replace(" ", "\xa0").encode("cp1252"),
        STUDY.replace(":", "\u200b:").replace("\n", "\u200e\n").replace("ivw", "i\xadvw"),
        re.sub('"(.*?)"', "“\\1”", STUDY).replace("e-", "e−"),
    ],
    ids=range(15),
)
def test_other_ways_to_save_it_give_the_same_study(load, saved):
    assert load(saved) == load(STUDY)


def test_the_network_runs_by_default_only_when_nothing_else_does(load):
    bare = "traits: [{name: A}, {name: B}]\nld: independent\n"
    pairs = "pairs: [{exposures: [A], outcomes: [B]}]\n"
    assert load(bare).network.method == "cml"
    assert load(bare + pairs).network is None
    assert load(bare + pairs + "network:\n").network.perturbations == 1000


def test_a_repeated_key_and_an_alias_that_explodes_are_refused(load):
    with pytest.raises(InputError, match="line 18: the key 'seed' appears twice"):
        load(STUDY + "seed: 2\n")
    levels = [f"k{n}: &k{n} [{', '.join([f'*k{n - 1}'] * 9)}]" for n in range(1, 12)]
    with pytest.raises(InputError, match="too large"):
        load("\n".join(["k0: &k0 x", *levels]))


def test_odd_paths_and_escapes(load):
    assert load(STUDY.replace("a.tsv", "~$a.tsv")).traits[0].file == load.folder / "~$a.tsv"
    assert load(STUDY.replace("a.tsv", json.dumps("𝛽.tsv"))).traits[0].file.name == "𝛽.tsv"
    for name in ("x" * 300, '"a\\0b"', '"\\ud800"'):
        with pytest.raises(InputError, match="line 8"):
            load(STUDY.replace("ref/EUR", name))


def test_a_file_whose_name_has_a_no_break_space_is_still_found(load):
    file = load.folder / "my\xa0data" / "at 9\u202fAM.xlsx"
    file.parent.mkdir()
    file.touch()
    for ending in ("", "#Table 1"):
        study = load(STUDY.replace("a.tsv", f"'{file.relative_to(load.folder)}{ending}'"))
        assert str(study.traits[0].file) == f"{file}{ending}"


TOKENS = re.findall(r"\s+|[\w.*/-]+|.", STUDY)
ODD = ["", "null", "[]", "{}", "-1", "0", ".inf", "nan", "1e999", "true", "~x/y", "\t", "\0", "? "]


@settings(max_examples=400)
@given(st.lists(st.tuples(st.integers(0, len(TOKENS) - 1), st.sampled_from(TOKENS + ODD * 8))))
def test_any_mistyped_file_is_read_or_refused(load, edits):
    tokens = list(TOKENS)
    for place, text in edits[:3]:
        tokens[place] = text
    try:
        study = load("".join(tokens))
    except InputError as error:
        assert "study.yaml" in str(error)
    else:
        assert load_study(study.model_dump(mode="json", exclude_unset=True)) == study


@pytest.mark.parametrize("name", MODELS)
def test_the_schemas_are_current(name):
    written = (ROOT / "schemas" / name).read_text(encoding="utf-8")
    assert written == schema_text(name), "run `make schemas`"


def test_the_schema_takes_the_examples_and_refuses_a_typo():
    schema = json.loads(schema_text("study.schema.json"))
    examples = sorted(ROOT.glob("examples/*/study.yaml"))
    assert len(examples) >= 5
    for path in examples:
        jsonschema.validate(yaml.safe_load(path.read_text()), schema)
    with pytest.raises(jsonschema.ValidationError, match="sead"):
        jsonschema.validate({**yaml.safe_load(path.read_text()), "sead": 1}, schema)
