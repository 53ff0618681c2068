"""Passes that share a file, or that run at once, give what plain imports give."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from distributed import Client

from mrgraph.compute.cluster import Cluster
from mrgraph.compute.resources import Resources
from mrgraph.config.traits import TraitConfig
from mrgraph.gwas import reader
from mrgraph.store import Store, ensure_imported
from tests.gwas.tables import results, write

GENES = [f"ENSG0{k}" for k in range(5)]


def imported(store, traits, threads=1, **options):
    """Each trait's rows and record by name, and the reason for each that failed."""
    errors = {}
    stored = ensure_imported(
        store,
        traits,
        aligned=False,
        resources=Resources(threads),
        on_error=lambda trait, error: errors.update({trait.name: str(error)}),
        **options,
    )
    with Store(store) as opened:
        rows = {trait.name: opened.significant(trait, 0).to_csv() for trait in stored}
    return rows, {trait.name: trait.record() for trait in stored}, errors


@pytest.fixture
def passes(monkeypatch):
    made, stage = [], reader.stage
    monkeypatch.setattr(reader, "stage", lambda *given: made.append(1) or stage(*given))
    return made


@pytest.fixture
def genes(tmp_path):
    """Genes that share their variants, in mixed order, with some faulty rows."""
    tables = [
        results(30, seed=k).assign(gene_id=f"{gene}.{k}", symbol=f"S{k}", n=1000 + k)
        for k, gene in enumerate(GENES)
    ]
    tables[1].loc[3, "se"] = np.nan
    mixed = pd.concat([*tables, tables[2][:2]]).sample(frac=1, random_state=1)
    return write(tmp_path / "genes.tsv", mixed)


@pytest.mark.parametrize("region", [None, ("1", 1_001_000, 1_011_000)])
def test_the_genes_of_a_file_take_one_pass(genes, tmp_path, passes, region):
    traits = [TraitConfig(name=gene, file=genes, select=gene) for gene in [*GENES, "ENSG9"]]
    regions = region and {trait.name: region for trait in traits}
    rows, records, errors = imported(tmp_path / "all.db", traits, regions=regions)
    assert list(errors) == ["ENSG9"]
    assert "no rows of the trait 'ENSG9'" in errors["ENSG9"]
    assert imported(tmp_path / "all.db", traits, regions=regions) == (rows, records, errors)
    assert len(passes) == 1
    for trait in traits[:-1]:
        own, record, _ = imported(tmp_path / "alone.db", [trait], regions=regions)
        assert (own[trait.name], record[trait.name]) == (rows[trait.name], records[trait.name])


@pytest.mark.parametrize("columns", [[], ["eaf"], ["eaf", "n"]])
def test_genes_with_z_scores_take_one_pass_whatever_their_sizes(genes, tmp_path, passes, columns):
    table = pd.read_csv(genes, sep="\t").assign(z=lambda rows: rows["beta"] / rows["se"])
    table["n"] = table["n"].where(table["z"] > 0)
    unused = {"beta", "se", "p", "eaf", "n"} - set(columns)
    file = write(tmp_path / "z.tsv", table.drop(columns=list(unused)))
    traits = [
        TraitConfig(name=f"t{k}", file=file, select=gene, n=700.3 + 100 * k)
        for k, gene in enumerate([*GENES, GENES[0]])
    ]
    rows = imported(tmp_path / "all.db", traits)[0]
    assert len(passes) == 1
    assert rows["t0"] != rows["t5"]
    for trait in traits:
        assert imported(tmp_path / "alone.db", [trait])[0] == {trait.name: rows[trait.name]}


def test_regions_that_overlap_take_one_pass(tmp_path, passes):
    file = write(tmp_path / "f", results(60))
    regions = {f"r{k}": ("1", 1_000_000 + 3000 * k, 1_012_000 + 3000 * k) for k in range(4)}
    traits = [TraitConfig(name=name, file=file) for name in regions]
    rows = imported(tmp_path / "all.db", traits, regions=regions)[0]
    assert len(passes) == 1
    for trait in traits:
        assert imported(tmp_path / "one.db", [trait], regions=regions)[0].items() <= rows.items()


def test_a_gene_in_two_tissues_is_not_pooled(tmp_path):
    tables = [
        results(20, seed=k).assign(gene_id=GENES[k % 3], tissue=f"t{k // 3}") for k in range(6)
    ]
    file = write(tmp_path / "f", pd.concat(tables))
    traits = [TraitConfig(name=gene, file=file, select=gene) for gene in GENES[:3]]
    rows, _, errors = imported(tmp_path / "s.db", traits)
    assert not rows
    assert all("several traits, by 'tissue'" in text for text in errors.values())


@pytest.fixture
def files(tmp_path):
    tables = [results(50, seed=k) for k in range(6)]
    tables[3] = tables[3].assign(se=-1)
    return [
        TraitConfig(name=f"t{k}", file=write(tmp_path / f"t{k}", table))
        for k, table in enumerate(tables)
    ]


def test_threads_and_workers_fill_the_store_alike(files, genes, tmp_path):
    files += [TraitConfig(name=gene, file=genes, select=gene) for gene in GENES]
    expected = imported(tmp_path / "one.db", files)
    assert list(expected[2]) == ["t3"]
    assert imported(tmp_path / "threads.db", files, threads=3) == expected
    with Client(processes=False, n_workers=2, dashboard_address=None) as client:
        assert imported(tmp_path / "dask.db", files, backend=Cluster(client)) == expected


@pytest.mark.parametrize("shared", [True, False])
def test_rows_go_through_a_shared_folder_or_else_are_sent(files, tmp_path, shared):
    sent, waiting = [], []

    class Workers:
        def map(self, function, common, tasks):
            for task in tasks:
                waiting.extend(task.inbox.iterdir())
                answer = function(common, task if shared else replace(task, inbox=tmp_path / "no"))
                sent.extend(part for part in answer if isinstance(part, bytes))
                yield answer

    expected = imported(tmp_path / "one.db", files)
    assert imported(tmp_path / "dask.db", files, backend=Workers()) == expected
    assert len(sent) == (0 if shared else 5)
    assert not waiting


@pytest.mark.parametrize("theirs", ["absent", "t1"])
def test_a_file_that_workers_do_not_see_is_imported_here(files, tmp_path, caplog, theirs):
    class Elsewhere:
        """Workers for which each path leads nowhere, or to another file."""

        def map(self, function, shared, tasks):
            return (function(shared, replace(task, file=tmp_path / theirs)) for task in tasks)

    expected = imported(tmp_path / "one.db", files)
    with caplog.at_level("INFO", "mrgraph"):
        assert imported(tmp_path / "dask.db", files, backend=Elsewhere()) == expected
    assert caplog.text.count("does not see") == 1
