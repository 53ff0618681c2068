"""The README and the tutorial run as written, and the manual's links lead somewhere."""

import gzip
import re
import shlex
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from bed_reader import open_bed

import mrgraph
from docs import generate_commands
from mrgraph.config.loading import load_study
from tests.output import runs
from tests.support import ROOT, cli, program

BLOCK = re.compile(r"^(?:(Add to )?`([^`\n]+)`:\n\n)?```(\w+)\n(.*?)^```$", re.M | re.S)
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md")), *ROOT.glob("examples/*/*.md")]


def blocks(page):
    return BLOCK.findall((ROOT / page).read_text(encoding="utf-8"))


def printed_by(line):
    program, *arguments = shlex.split(line)
    if program == "make":  # these tests already run in the environment that it would set up
        command = ["make", "--dry-run", "--no-print-directory", *arguments]
        recipe = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True)
        last = recipe.stdout.splitlines()[-1].removeprefix(".venv/bin/")
        return "" if last.startswith("pytest ") else printed_by(last)
    assert program == "mrgraph"
    result = cli(*arguments)
    assert result.exit_code == 0, result.stderr
    return result.stdout


def words_and_numbers(text):
    number = re.compile(r"-?\d+\.\d+")
    return number.sub("", text).split(), [float(found) for found in number.findall(text)]


@pytest.mark.parametrize("page", ["README.md", "docs/tutorial.md"])
def test_a_page_runs_as_written(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    printed = ""
    for append, file, language, body in blocks(page):
        if file:
            with Path(file).open("a" if append else "w", encoding="utf-8") as stream:
                stream.write(body)
        elif language == "sh":
            printed = "".join(map(printed_by, body.splitlines()))
        elif language == "python":
            exec(body, {})
        else:
            ending = "\n".join(printed.splitlines()[-len(body.splitlines()) :])
            (words, numbers), (shown, figures) = map(words_and_numbers, (ending, body))
            assert (words, numbers) == (shown, pytest.approx(figures, abs=0.0015))
    assert (tmp_path / "results/report.html").is_file()


def write_stand_in_genotypes(prefix):
    """As 1000 Genomes has them: phased, without ids, and with a table of populations."""
    with open_bed(prefix.with_suffix(".bed")) as bed:
        calls = np.array(["0|0", "0|1", "1|1"])[bed.read(dtype="int8").T]
        sites = list(zip(bed.chromosome, bed.bp_position, bed.allele_2, bed.allele_1, strict=True))
    people = [f"HG{k:05}" for k in range(calls.shape[1])]
    table = pd.DataFrame({"sample": people, "pop": "GBR", "super_pop": "EUR", "gender": "male"})
    table.loc[:9, ["pop", "super_pop"]] = "YRI", "AFR"
    table.to_csv("integrated_call_samples_v3.20130502.ALL.panel", sep="\t", index=False)
    columns = "\t".join(["#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT", *people])
    lines = {}
    for (chrom, pos, ref, alt), row in zip(sites, calls, strict=True):
        head = ["##fileformat=VCFv4.1", '##FORMAT=<ID=GT,Number=1,Type=String,Description="GT">']
        line = "\t".join([chrom, str(pos), ".", ref, alt, "100", "PASS", ".", "GT", *row])
        lines.setdefault(chrom, [*head, columns]).append(line)
    for chrom, text in lines.items():
        name = f"ALL.chr{chrom}.phase3_shapeit2_mvncall_integrated_v5b.20130502.genotypes.vcf.gz"
        Path(name).write_bytes(gzip.compress("\n".join([*text, ""]).encode(), 1))


def test_the_page_on_real_data_runs_on_stand_ins_for_its_downloads(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert cli("demo", "demo").exit_code == 0
    write_stand_in_genotypes(Path("demo/panel"))
    cad = mrgraph.convert("demo/6_SimDisease.tsv.gz")
    ldl = mrgraph.convert("demo/4_SimLipid.metal.tbl").drop(columns=["chrom", "pos"])
    ldl = ldl.merge(cad[["snp", "chrom", "pos"]])
    pd.DataFrame(
        {
            "SNP_hg18": "chr" + ldl["chrom"] + ":" + (ldl["pos"] + 500).astype(str),
            "SNP_hg19": "chr" + ldl["chrom"] + ":" + ldl["pos"].astype(str),
            "rsid": ldl["snp"],
            "A1": ldl["effect_allele"].str.lower(),
            "A2": ldl["other_allele"].str.lower(),
            "beta": ldl["beta"],
            "se": ldl["se"],
            "N": 200_000,
            "P-value": 10 ** -ldl["neglog10p"],
            "Freq.A1.1000G.EUR": ldl["eaf"],
        }
    ).to_csv("jointGwasMc_LDL.txt.gz", sep="\t", index=False)
    headings = {"snp": "markername", "chrom": "chr", "pos": "bp_hg19", "se": "se_dgc"}
    headings |= {"other_allele": "noneffect_allele", "eaf": "effect_allele_freq"}
    cad = cad.rename(columns=headings).assign(model="FIXED", p_dgc=10 ** -cad["neglog10p"])
    cad.drop(columns=["neglog10p", "n"]).to_csv("cad.add.160614.website.txt", sep="\t", index=False)

    for _, _, language, body in blocks("docs/real-data.md"):
        if language == "sh":
            printed_by(body.replace("\\\n", ""))
    estimates = mrgraph.load("ldl-cad").estimates.set_index(["exposure", "method"])
    forward, back = (estimates.loc[(trait, "ivw")] for trait in ("LDL", "CAD"))
    assert forward["estimate"] == pytest.approx(0.5, abs=3 * forward["se"])
    assert forward["p"] < 1e-6 < back["p"]


def test_the_page_on_r_reads_flags_and_awkward_names(tmp_path):
    result = runs.network_run()
    (tmp_path / "results").symlink_to(result.folder)
    counts = 'cat(nrow(significant), sum(edges$exposure == "NA"), sum(edges$total, na.rm = TRUE))'
    (tmp_path / "page.R").write_text(blocks("docs/r.md")[0][3] + counts)
    command = [program("Rscript"), "page.R"]
    printed = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    edges = result.edges
    expected = [edges[name].sum() for name in ("direct_significant", "total")]
    expected.insert(1, len(edges.query("exposure == 'NA'")))
    assert min(expected[:2]) > 0
    assert list(map(float, printed.stdout.split()[-3:])) == pytest.approx(expected, rel=1e-5)


def test_the_page_of_commands_is_that_of_the_program():
    assert generate_commands.PAGE.read_text(encoding="utf-8") == generate_commands.page()


def test_the_example_of_the_study_page_is_a_study(tmp_path):
    (tmp_path / "study.yaml").write_text(blocks("docs/study.md")[0][3])
    assert load_study(tmp_path / "study.yaml").network.perturbations == 2000


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_links_lead_somewhere_and_reach_every_page():
    reached = set()
    for page in PAGES:
        prose = re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.S)
        for path, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", prose):
            target = (page.parent / path).resolve() if path else page
            assert target.exists(), (page, path)
            assert not anchor or anchor in anchors(target), (page, path, anchor)
            reached.add(target)
    assert set(ROOT.glob("docs/**/*.md")) - reached == set()
