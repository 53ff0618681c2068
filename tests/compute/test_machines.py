"""What differs between machines: the output's encoding, room on the disk, NumPy's version."""

import errno
import importlib.util
import sys

import numpy as np
import pytest
import yaml
from numba.core.caching import IndexDataCacheFile
from typer.testing import CliRunner

from mrgraph.cli import app
from mrgraph.compute.backends import Threads
from mrgraph.compute.checkpoints import Checkpoints
from tests.studies import chain_study


def redirected_on_windows(*arguments):
    words = [str(word) for word in arguments]
    done = CliRunner(charset="cp1252").invoke(app, words, catch_exceptions=False)
    assert done.exit_code == 0, done.stderr
    return done.stdout


def test_letters_that_the_output_lacks_are_spelled_out(tmp_path):
    names = ["IL-1β", "Café"]
    study = chain_study(tmp_path, traits=names, edges={tuple(names): 0.4})
    (tmp_path / "study.yaml").write_text(yaml.safe_dump(study))
    shown = redirected_on_windows("run", tmp_path / "study.yaml", "--out", tmp_path / "β")
    header, row = shown.splitlines()[1:3]
    assert row.split()[:2] == [r"IL-1\u03b2", "Café"]
    assert row.index("Café") == header.index("outcome")

    rows = [f"rs{k},IL-1β,CAD,0.{k},0.01,0.0{k},0.01" for k in range(1, 5)]
    header = "SNP,exposure,outcome,beta.exposure,se.exposure,beta.outcome,se.outcome"
    (tmp_path / "table.csv").write_text("\n".join([header, *rows]), encoding="utf-8")
    assert r"IL-1\u03b2 -> CAD" in redirected_on_windows("estimate", tmp_path / "table.csv")


def test_a_full_disk_under_the_kernel_cache_neither_fails_nor_revives_old_code(
    tmp_path, monkeypatch
):
    path = tmp_path / "edited_kernel.py"

    def answer(source):
        header = "from mrgraph.plugin.kernels import kernel\n@kernel()\ndef answer():\n"
        if source:
            path.write_text(f"{header}    return {source}\n")
        spec = importlib.util.spec_from_file_location("edited_kernel", path)
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, spec.name, module)
        spec.loader.exec_module(module)
        return module.answer()

    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    assert answer("1") == 1
    monkeypatch.setattr(IndexDataCacheFile, "_save_data", full)
    assert answer("1000") == 1000
    assert answer(None) == 1000


@pytest.mark.parametrize("old_numpy", [False, True])
def test_a_checkpoint_holds_only_what_was_computed(tmp_path, monkeypatch, old_numpy):
    savez = np.savez
    if old_numpy:  # before 2.2, every keyword was the name of an array
        monkeypatch.setattr(
            np, "savez", lambda file, **named: savez(file, **{f"{k}_": v for k, v in named.items()})
        )
    for _ in range(2):
        checkpoints = Checkpoints(tmp_path)
        (arrays,) = checkpoints.map(Threads(1), lambda *_: {"x": np.ones(2)}, None, [(0, 2)], "key")
    assert (checkpoints.chunks_reused, len(arrays)) == (1, 1)
