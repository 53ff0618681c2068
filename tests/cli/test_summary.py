"""The closing summary of a run."""

from mrgraph.cli.run import print_summary
from tests.output import runs
from tests.support import ROOT, cli


def test_estimates_in_different_units_are_labelled(tmp_path):
    result = cli("run", ROOT / "examples/cis/study.yaml", "--out", tmp_path)
    header, *rows = (line.split() for line in result.stdout.splitlines()[1:20])
    scales = {row[header.index("method")]: row[header.index("scale")] for row in rows}
    assert (scales["cis_cml"], scales["ivw"]) == ("sd", "raw")


def summary_after(change, folder, capsys):
    print_summary(runs.edited(runs.network_run(), folder / "run", change))
    return capsys.readouterr().out.split("\n\n")


def test_the_best_supported_edges_come_first_and_each_support_is_counted(tmp_path, capsys):
    def grade(_, edges):
        found = edges[edges["direct_significant"] == "true"]
        by_p = found["direct_p"].astype(float).sort_values().index
        edges["direct_support"] = ""
        edges.loc[by_p, "direct_support"] = "confirmed"
        edges.loc[by_p[:2], "direct_support"] = ["doubtful", "suggestive"]
        edges.loc[edges.index.difference(by_p)[0], "direct_support"] = "check_only"

    table, counts, *_ = summary_after(grade, tmp_path, capsys)
    supports = [line.split()[-1] for line in table.splitlines()[2:]]
    confirmed = len(runs.network_run().graph().edges) - 2
    assert supports == ["confirmed"] * confirmed + ["suggestive", "doubtful"]
    assert [line.partition(":")[0].strip() for line in counts.splitlines()[1:]] == [
        f"{confirmed} confirmed",
        *("1 suggestive", "1 doubtful", "1 check_only"),
    ]


def test_a_run_with_no_check_shows_no_support(tmp_path, capsys):
    def unchecked(record, edges):
        record["network"]["check"] = None
        edges[["total_support", "direct_support"]] = ""

    assert "upport" not in "".join(summary_after(unchecked, tmp_path, capsys)[:-1])
