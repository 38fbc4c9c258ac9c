"""What a newcomer meets first: the lists, the shell's completion and a notebook."""

import os

import pytest
from support import cli, spawn, write_l1a

from ionlake.instruments import INSTRUMENTS


def test_describe_groups_short_lines_and_hides_internal_views(lake):
    lines = cli("describe", "--lake", lake.path).stdout.splitlines()
    assert (lines[0], lines[1].split()[0]) == ("Cassini INMS", "flyby_summary")
    assert max(map(len, lines)) <= 100
    assert lines.index("Huygens GCMS") + 1 == [line[:7] for line in lines].index("  gcms ")
    everything = cli("describe", "--all", "--lake", lake.path).stdout
    assert "gcms_total_samples" in everything and "gcms_total_samples" not in "".join(lines)


def test_describe_breaks_off_no_summary(lake):
    text = " ".join(cli("describe", "--lake", lake.path).stdout.split())
    assert "..." not in text
    assert "The spacecraft's speed, and its position and pointing relative to Saturn" in text


def test_describe_lists_a_general_view_under_no_instrument(lake, tmp_path):
    INSTRUMENTS["hasi"].write_demo(tmp_path)
    lake.ingest(tmp_path)
    groups = [group.splitlines() for group in lake.describe(all=True).split("\n\n")]
    titles = {group[0] for group in groups if any("pds3_table" in line for line in group)}
    assert titles == {"Other PDS tables"}


def test_plot_lists_each_kind_with_its_own_options():
    lines = cli("plot", "--help").stdout.splitlines()
    sectors = next(at for at, line in enumerate(lines) if line.split()[:1] == ["sectors"])
    assert lines[sectors + 1].split()[0] == "--altitude-km"


@pytest.mark.parametrize(
    ("typed", "offered"),
    [("reb", "rebuild"), ("plot spectru", "spectrum"), ("describe flyby_s", "flyby_summary")],
)
def test_the_shell_completes(tmp_path, typed, offered):
    words = {"COMP_WORDS": f"ionlake {typed}", "COMP_CWORD": str(len(typed.split()))}
    shell = spawn(env=os.environ | words | {"_IONLAKE_COMPLETE": "complete_bash"}, cwd=tmp_path)
    assert offered in shell.communicate()[0].split()


def test_a_notebook_shows_tables_and_keeps_text_as_text(lake, tmp_path):
    report = lake.ingest(write_l1a(tmp_path / "<i>.csv", [{"target": "<B>"}] * 5))
    assert "<td>inms</td><td>1</td><td>5</td>" in lake._repr_html_()
    assert "<td>added</td><td>1</td><td>i</td>" in report._repr_html_()
    assert "&lt;i&gt;.csv" in report._repr_html_()
    result = lake.sql("select target from inms")
    assert result._repr_mimebundle_()["text/html"].count("<td>&lt;B&gt;</td>") == 5
    assert result.df()["target"].tolist() == ["<B>"] * 5


def test_a_flag_that_repeats_for_another_kind_is_taken_once(tmp_path):
    twice = ["--species", "He+", "--species", "He2+"]
    result = cli("plot", "fips", *twice, "-o", tmp_path / "x.png", "--lake", tmp_path / "lake")
    assert result.exit_code == 2
    assert "fips takes one --species" in result.stderr
