"""The main job: from a study to a folder of results."""

import os
import tempfile
import time
import weakref
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from mrgraph.analyses.cis.exposures import import_screen_exposures, read_screen
from mrgraph.analyses.cis.section import run_cis
from mrgraph.analyses.multivariable import run_multivariable_analyses
from mrgraph.analyses.network import NetworkOutput, run_network
from mrgraph.analyses.pairs.section import run_pairs
from mrgraph.analyses.sensitivity import run_sensitivity
from mrgraph.analyses.shared.context import AnalysisOutput, RunContext
from mrgraph.api import provenance
from mrgraph.api.check import input_problems
from mrgraph.compute.backends import Backend, Threads
from mrgraph.compute.checkpoints import Checkpoints
from mrgraph.compute.resources import Resources
from mrgraph.config.loading import StudyFaults, StudyInput, load_study
from mrgraph.config.study import Study
from mrgraph.errors import InputError
from mrgraph.instruments.source import InstrumentSource, input_files
from mrgraph.messages import collect_warnings, warn
from mrgraph.output import folder as run_folder
from mrgraph.output.estimates import estimate_table, json_ready
from mrgraph.output.graphs import write_graph
from mrgraph.output.instrument_table import InstrumentTable
from mrgraph.output.record import FORMAT_VERSION, RunRecord
from mrgraph.output.result import Result, load
from mrgraph.output.tsv import write_tsv
from mrgraph.plugin.registry import registry
from mrgraph.store import Store, ensure_imported

if TYPE_CHECKING:
    from distributed import Client


def run(
    study: StudyInput,
    out: str | os.PathLike[str] | None = None,
    *,
    threads: int | None = None,
    client: "Client | None" = None,
) -> Result:
    """Run a study, from its GWAS files to tables, graph files and a report.

    Parameters
    ----------
    study : path or dict
        The study file, or a dict with the same keys.
    out : path, optional
        The folder for the results, the report and the checkpoints. An earlier run there is
        replaced, with the figures and exports made from it; no other file is. Without ``out``
        there is no report, and the tables last as long as the result does.
    threads : int, optional
        How many cores to use. Default: the study's ``compute.threads``, else every core.
    client : distributed.Client, optional
        A Dask client that does the fitting, in place of the study's ``compute.dask``.

    Returns
    -------
    Result
        The tables, and the graphs and figures drawn from them.

    Raises
    ------
    InputError
        For a mistake in the study or its files, or if a result would replace an input or a file
        that mrgraph did not write.

    Examples
    --------
    >>> import mrgraph
    >>> study = mrgraph.simulate_study("chain", traits=["A", "B"], edges={("A", "B"): 0.3})
    >>> result = mrgraph.run(study.path, "chain/results")
    >>> list(result.graph("direct").edges)
    [('A', 'B')]
    """
    return run_study(study, out, threads=threads, client=client)


def run_study(
    study: StudyInput,
    out: str | os.PathLike[str] | None,
    *,
    threads: int | None,
    client: "Client | None" = None,
    study_text: str | None = None,
) -> Result:
    """As ``run``. A ``study_text`` is saved with the results, as their study file."""
    with collect_warnings() as warnings:
        for problem in registry().problems:
            warn(problem)
        if threads is not None and threads < 1:
            raise InputError(f"threads is {threads}. Give 1 or more.")
        loaded = load_study(study)
        if problems := input_problems(loaded):
            raise StudyFaults(problems)
        job = _Run(loaded, threads, client, warnings)
        if not isinstance(study, Mapping):
            job.inputs.append(Path(study))
        if out is not None:
            return job.into(Path(out).absolute(), study_text, lasting=True)
        with ExitStack() as stack:
            scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="mrgraph-")))
            result = job.into(scratch, study_text, lasting=False)
            weakref.finalize(result, stack.pop_all().close)
            return result


class _Run:
    def __init__(
        self, study: Study, threads: int | None, client: "Client | None", warnings: list[str]
    ) -> None:
        self.study = study
        self.inputs = _inputs(study)
        self._dask = client or study.compute.dask
        self._resources = Resources(memory=study.compute.memory)
        if chosen := threads or study.compute.threads:
            self._resources = replace(self._resources, threads=chosen)
        self._plugins = provenance.plugins_used(study)
        self._warnings = warnings
        self._started = datetime.now(UTC).isoformat(timespec="seconds")
        self._timings: dict[str, float] = {}
        self._network: NetworkOutput | None = None
        self._outputs: dict[str, AnalysisOutput] = {}

    def into(self, folder: Path, study_text: str | None, lasting: bool) -> Result:
        names = run_folder.result_names(self.study.network is not None)
        names += [run_folder.STUDY] if study_text else []
        checkpoints = Checkpoints(folder / "checkpoints" if lasting else None)
        with self._backend() as backend, run_folder.staging(folder, names, self.inputs) as stage:
            instruments = InstrumentTable(stage, self._resources)
            store_path = self.study.store or folder / run_folder.STORE
            record = self._analyse(store_path, backend, instruments, checkpoints)
            with self._timed("output"), run_folder.writing_to(folder):
                instruments.write(stage / "instruments.parquet")
                self._write_tables(stage)
                _write_views(Result(stage, record.model_dump(mode="json")), report=lasting)
                if study_text:
                    (stage / run_folder.STUDY).write_text(study_text, encoding="utf-8")
                # A trait that came from the store names its file only now.
                inputs = [*self.inputs, *map(Path, record.checksums)]
                run_folder.warn_of_leftovers(stage, folder, inputs)
            record = record.model_copy(
                update={"timings": self._timings, "warnings": self._warnings}
            )
            with run_folder.writing_to(folder):
                text = record.model_dump_json(indent=1)
                (stage / run_folder.RECORD).write_text(f"{text}\n", encoding="utf-8")
                run_folder.publish(stage, folder, inputs)
                checkpoints.discard_unused()
            return load(folder)

    def _backend(self) -> AbstractContextManager[Backend]:
        if not self._dask:
            return nullcontext(Threads(self._resources.threads))
        try:
            from mrgraph.compute.cluster import cluster
        except ImportError:
            raise InputError(
                'compute.dask needs Dask. Install mrgraph with its extra: pip install ".[cluster]"'
            ) from None
        plugins = [(plugin.sort, plugin.name) for plugin in self._plugins]
        return cluster(self._dask, self._resources.threads, plugins)

    def _analyse(
        self,
        store_path: Path,
        backend: Backend,
        instruments: InstrumentTable,
        checkpoints: Checkpoints,
    ) -> RunRecord:
        study, resources = self.study, self._resources
        with self._timed("import"):
            own = ensure_imported(
                store_path,
                study.traits,
                aligned=study.aligned,
                resources=resources,
                backend=backend,
            )
            screened, skipped = import_screen_exposures(study, store_path, resources, backend)
        traits = {**screened, **{trait.name: trait for trait in own}}
        with Store(store_path, resources) as store:
            source = InstrumentSource(store, traits, study, resources)
            context = RunContext(
                study=study,
                source=source,
                backend=backend,
                resources=resources,
                instruments=instruments,
            )
            if study.network:
                with self._timed("network"):
                    self._network = network = run_network(context, study.network, checkpoints)
                with self._timed("sensitivity"):
                    output = run_sensitivity(
                        context, network.pairs, network.significant, network.before_screen()
                    )
                    self._outputs["sensitivity"] = output
            for section, analysis in (
                ("pairs", run_pairs),
                ("multivariable", run_multivariable_analyses),
                ("cis", lambda context: run_cis(context, skipped, checkpoints)),
            ):
                if getattr(study, section):
                    with self._timed(section):
                        self._outputs[section] = analysis(context)
            quality = source.quality()
        return RunRecord(
            format_version=FORMAT_VERSION,
            started=self._started,
            study=study.model_dump(mode="json"),
            versions=provenance.versions(),
            plugins=self._plugins,
            checksums={
                **{trait.file: trait.checksum for trait in traits.values()},
                **provenance.checksums(input_files(study)),
            },
            traits=json_ready([{**t.record(), "instruments": quality.get(t.name)} for t in own]),
            network=self._network.record if self._network else None,
            analyses=json_ready({name: out.summary for name, out in self._outputs.items()}),
            timings=self._timings,
            chunks_reused=checkpoints.chunks_reused,
            warnings=self._warnings,
            overlap_estimated=source.overlap_estimated,
            background=source.background,
        )

    def _write_tables(self, stage: Path) -> None:
        tables = [output.estimates for output in self._outputs.values() if len(output.estimates)]
        estimates = pd.concat(tables, ignore_index=True) if tables else estimate_table([])
        write_tsv(estimates, stage / "estimates.tsv")
        if self._network:
            write_tsv(self._network.edges, stage / "edges.tsv")
            write_tsv(self._network.mediation, stage / "mediation.tsv")

    @contextmanager
    def _timed(self, stage: str) -> Iterator[None]:
        start = time.perf_counter()
        yield
        self._timings[stage] = round(time.perf_counter() - start, 3)


def _inputs(study: Study) -> list[Path]:
    screens = [read_screen(entry, study) for entry in study.cis if entry.exposures]
    parts = [study, *(trait for screen in screens for trait in screen.traits.values())]
    named = run_folder.named_files([part.model_dump(mode="json") for part in parts])
    return [*named, *input_files(study)]


def _write_views(result: Result, report: bool) -> None:
    if network := result.record["network"]:
        write_graph(result.graph("total"), result.folder / "total.graphml", "graphml")
        if network["has_direct_graph"]:
            write_graph(result.graph("direct"), result.folder / "direct.graphml", "graphml")
    if report:
        from mrgraph.output.report import write_report

        write_report(result, result.folder / run_folder.REPORT)
