"""Every query, command and Python example in the manual runs against the demo lake."""

import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest
from archive_server import add_flyby
from filelock import FileLock
from support import cli

import ionlake

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^ *```(\w+)\n(.*?)^ *```", re.DOTALL | re.MULTILINE)


def blocks(page, *languages):
    return [(kind, text) for kind, text in BLOCK.findall(page.read_text()) if kind in languages]


@pytest.fixture(scope="session")
def demo(tmp_path_factory, worker_id):
    """One demo for all test processes."""
    base = tmp_path_factory.getbasetemp()
    folder = (base if worker_id == "master" else base.parent) / "demo"
    with FileLock(folder.with_suffix(".lock")):
        if not (folder / "printed.txt").exists():
            result = cli(
                "demo", "--lake", folder / "demo-lake", "--archive", folder / "demo-archive"
            )
            assert result.exit_code == 0, result.output
            (folder / "printed.txt").write_text(result.stdout + result.stderr)
    return folder


def test_the_demo_says_that_it_is_simulated(demo):
    assert "simulated" in (demo / "printed.txt").read_text().splitlines()[0]
    assert "no scan rates" not in (demo / "printed.txt").read_text()
    query = "select instrument, bool_and(simulated) from products group by all"
    simulated = dict(ionlake.open(demo / "demo-lake").sql(query).fetchall())
    assert simulated == dict.fromkeys(["inms", "plasma", "gcms", "fips", "ngims", "ibs"], True)


def test_the_readme_shows_the_true_answer(demo):
    example = r"```sh\n(ionlake sql [^`]*)```\s+```text\n([^`]*)```"
    command, answer = re.search(example, PAGES[0].read_text()).groups()
    query = shlex.split(command)[-1]
    assert cli("sql", query, "--lake", demo / "demo-lake").stdout == answer


def run_commands(text):
    for command in re.findall(r"""^ *(ionlake (?:"[^"]*"|'[^']*'|\\\n|.)*)""", text, re.MULTILINE):
        _, *arguments = shlex.split(command.replace("\\\n", " "), comments=True)
        saved = None
        if ">" in arguments:
            *arguments, _, saved = arguments
        result = cli(*arguments)
        assert result.exit_code == 0, f"{command}\n{result.output}"
        if saved:
            Path(saved).write_bytes(result.stdout_bytes)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "sql", "sh", "python")], ids=lambda p: p.name
)
def test_examples_run(page, demo, tmp_path, monkeypatch, request):
    if any("ionlake fetch" in text for _, text in blocks(page, "sh")):
        add_flyby(request.getfixturevalue("server").root, "T5", (-60, 60))
    shutil.copytree(demo / "demo-lake", tmp_path / "demo-lake")
    (tmp_path / "demo-archive").symlink_to(demo / "demo-archive")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("IONLAKE", "demo-lake")
    names = {}
    for kind, text in blocks(page, "sql", "sh", "python", "toml"):
        if kind == "sql":
            assert ionlake.open().sql(text).fetchall(), text
        elif kind == "sh":
            run_commands(text)
        elif kind == "python":
            exec(text, names)
        else:
            Path("demo-lake/calibration.toml").write_text(text)
            ionlake.open().stale()


def test_generated_pages_are_current():
    for name, text in runpy.run_path(ROOT / "docs/generate.py")["pages"]().items():
        assert (ROOT / "docs" / name).read_text() == text, "run `make docs`"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = BLOCK.sub("", page.read_text())
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page():
    assert [
        page.name for page in PAGES[1:] if f"docs/{page.name}" not in PAGES[0].read_text()
    ] == []
