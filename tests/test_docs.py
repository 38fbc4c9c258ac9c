"""Every example in the manual and the docstrings runs, starting from the README's own steps."""

import doctest
import inspect
import math
import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from archive_server import RPWS, shelve_hours
from support import cli, own_members

import ionlake
from ionlake.locks import try_lock

ROOT = Path(__file__).parents[1]
README = ROOT / "README.md"
PAGES = [README, *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^ *```(\w+)\n(.*?)^ *```", re.DOTALL | re.MULTILINE)
COMMAND = re.compile(r"""^ *(\S(?:"[^"]*"|'[^']*'|\\\n|.)*)""", re.MULTILINE)
# The fixture `demo` stands for these: it runs the first, and this process is the other two.
SET_UP = (["make", "demo"], ["make", "test"], [".", ".venv/bin/activate"])


def blocks(page, *languages):
    return [(kind, text) for kind, text in BLOCK.findall(page.read_text()) if kind in languages]


def commands(text):
    return [shlex.split(each.replace("\\\n", " "), comments=True) for each in COMMAND.findall(text)]


README_STEPS = [step for _, text in blocks(README, "sh") for step in commands(text)]


def make_demo(folder):
    """Runs the Makefile's `demo` there, with this environment in place of a new one."""
    assert README_STEPS[0] == ["make", "demo"]
    program = folder / ".venv/bin/ionlake"
    program.parent.mkdir(parents=True, exist_ok=True)
    program.write_text(f'#!/bin/sh\nexec {shlex.quote(sys.executable)} -m ionlake "$@"\n')
    program.chmod(0o755)
    return subprocess.run(
        ["make", "--silent", "--file", ROOT / "Makefile", "--old-file", ".venv/.run", "demo"],
        cwd=folder,
        env=os.environ | {"MAKEFLAGS": ""},
        capture_output=True,
        text=True,
    )


@pytest.fixture(scope="session")
def demo(tmp_path_factory, worker_id):
    """The folder that `make demo` leaves, made once for all test processes."""
    base = tmp_path_factory.getbasetemp()
    folder = (base if worker_id == "master" else base.parent) / "demo"
    with try_lock(folder.with_suffix(".lock"), alone=True, patience_s=math.inf):
        if not (folder / "stdout").exists():
            result = make_demo(folder)
            assert result.returncode == 0, result.stderr
            (folder / "stderr").write_text(result.stderr)
            (folder / "stdout").write_text(result.stdout)
    return folder


@pytest.fixture
def clone(demo, tmp_path, monkeypatch):
    """The current folder and variables of a user who has followed the README."""
    shutil.copytree(demo / "demo-lake", tmp_path / "demo-lake")
    shutil.copytree(demo / "demo-archive", tmp_path / "demo-archive")
    monkeypatch.chdir(tmp_path)
    for step in README_STEPS:
        if step[0] == "export":
            run(step, monkeypatch)


def fill_mirror(server, demo):
    """Lays the demo's Cassini and Galileo files out as the archive does."""
    from ionlake.simulate.inms import write_langmuir, write_plasma

    shelve_hours(server.root, demo / "demo-archive/inms", put=os.symlink)
    shutil.copytree(demo / "demo-archive/gpms", server.root / "gp_0001/data/nms")
    write_langmuir(server.root / RPWS, "T40", write_plasma(server.root / "plasma.csv", "T40"))


def run(words, monkeypatch):
    """Runs one line of an example as a shell would. No line is passed over."""
    if words in SET_UP:
        return
    if words[0] == "export":
        monkeypatch.setenv(*words[1].split("="))
        return
    program, *arguments = words
    assert program == "ionlake", f"this test cannot run {words}"
    saved = None
    if ">" in arguments:
        *arguments, _, saved = arguments
    result = cli(*arguments)
    assert result.exit_code == 0, f"{words}\n{result.output}"
    assert "No rows" not in result.stderr, words
    if saved:
        Path(saved).write_bytes(result.stdout_bytes)


def run_page(page, monkeypatch):
    """Runs a page's examples in order, and returns the names that its Python defined."""
    names = {}
    for kind, text in blocks(page, "sql", "sh", "python", "toml"):
        if kind == "sql":
            assert ionlake.open().sql(text).fetchall(), text
        elif kind == "sh":
            for words in commands(text):
                run(words, monkeypatch)
        elif kind == "python":
            exec(text, names)
        else:
            (ionlake.open().path / "calibration.toml").write_text(text)
            ionlake.open().stale()
    return names


def test_the_demo_is_calm_and_says_that_it_is_simulated(demo):
    assert "simulated" in (demo / "stdout").read_text().splitlines()[0]
    assert (demo / "stderr").read_text() == ""
    query = "select instrument, bool_and(simulated) from products group by all"
    simulated = dict(ionlake.open(demo / "demo-lake").sql(query).fetchall())
    assert simulated == dict.fromkeys(simulated, True)
    assert set(simulated) >= {"inms", "plasma", "gcms", "hasi", "fips", "ngims", "ibs"}


def test_what_the_demo_says_to_try_works(demo, clone, monkeypatch):
    hints = re.findall(r"^  ionlake .*", (demo / "stdout").read_text(), re.MULTILINE)
    assert hints
    for words in commands("\n".join(hints)):
        run(words, monkeypatch)


def test_the_readme_shows_the_true_answer(clone):
    example = r"\n(ionlake sql [^`]*)```\s+```text\n([^`]*)```"
    command, answer = re.search(example, README.read_text()).groups()
    assert cli(*shlex.split(command)[1:]).stdout == answer


def test_the_tutorial_runs_and_shows_what_it_says(demo, server, tmp_path, monkeypatch):
    """It starts in an empty folder, as after `pip install`."""
    fill_mirror(server, demo)
    monkeypatch.chdir(tmp_path)
    names = run_page(ROOT / "docs/tutorial.md", monkeypatch)
    means = names["means"]
    assert means["T40"].idxmax() == 28
    assert means.loc[28, "T40"] > means.loc[28, "T18"] > means.loc[28, "T5"]
    assert Path("figure1.pdf").read_bytes().startswith(b"%PDF")
    assert names["lake"].stale() == {}
    assert names["spectrum"].attrs["settings"] == "inms.good_ram_angle_deg = 1.0"
    assert "simulated" in Path("paper.bib").read_text()


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if blocks(page, "sql", "sh", "python") and page.stem != "tutorial"],
    ids=lambda page: page.name,
)
def test_examples_run(page, demo, clone, monkeypatch, request):
    if any("fetch" in text for _, text in blocks(page, "sh")):
        fill_mirror(request.getfixturevalue("server"), demo)
    run_page(page, monkeypatch)


def public_things():
    """Each name of the public modules, and each public method, by its full name."""
    for module in (ionlake, ionlake.transforms.noise):
        for name in module.__all__:
            thing = getattr(module, name)
            yield f"{module.__name__}.{name}", thing
            if inspect.isclass(thing):
                for member, method in own_members(thing).items():
                    if inspect.isfunction(method) and not member.startswith("_"):
                        yield f"{module.__name__}.{name}.{member}", inspect.unwrap(method)


PUBLIC = dict(public_things())


@pytest.mark.parametrize("name", [name for name in PUBLIC if inspect.isfunction(PUBLIC[name])])
def test_a_docstring_says_what_is_taken_and_returned(name):
    text = inspect.getdoc(PUBLIC[name])
    taken = re.search(r"^Args:\n((?: .*\n)*)|\Z", text, re.MULTILINE)[1] or ""
    parameters = set(inspect.signature(PUBLIC[name]).parameters) - {"self"}
    assert set(re.findall(r"^    \**(\w+):", taken, re.MULTILINE)) == parameters
    assert re.search(r"^(Returns|Yields):$", text, re.MULTILINE)
    assert ">>> " in text.partition("Examples:")[2]


@pytest.mark.parametrize("name", [name for name in PUBLIC if ">>>" in (PUBLIC[name].__doc__ or "")])
def test_a_docstring_example_runs(name, demo, clone, request):
    text = PUBLIC[name].__doc__
    if ".fetch(" in text:
        fill_mirror(request.getfixturevalue("server"), demo)
    names = {"ionlake": ionlake, "lake": ionlake.open("demo-lake")}
    example = doctest.DocTestParser().get_doctest(text, names, name, None, None)
    assert doctest.DocTestRunner(verbose=False).run(example).failed == 0


def test_the_api_reference_has_every_public_name():
    listed = re.findall(r"^::: ionlake\.(\S+)", (ROOT / "docs/api.md").read_text(), re.MULTILINE)
    analyses = (each.function for each in ionlake.analysis_kinds().values())
    expected = [f"{each.__module__.removeprefix('ionlake.')}.{each.__name__}" for each in analyses]
    expected += [*{*ionlake.__all__} - {"transforms"}, "transforms.noise", "plugin"]
    assert sorted(listed) == sorted(expected)


def test_the_gallery_has_every_kind_of_plot():
    pictures = runpy.run_path(ROOT / "docs/gallery.py")["pictures"]()
    assert {arguments[1] for arguments in pictures.values()} == set(ionlake.plot_kinds())
    assert set(pictures) == set((ROOT / "docs/img").iterdir()), "run `make gallery`"


def test_generated_pages_are_current():
    for name, text in runpy.run_path(ROOT / "docs/generate.py")["pages"]().items():
        assert (ROOT / "docs" / name).read_text() == text, "run `make docs`"


@pytest.mark.parametrize("page", [*PAGES, ROOT / "CONTRIBUTING.md"], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = BLOCK.sub("", page.read_text())
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in README.read_text()] == []
