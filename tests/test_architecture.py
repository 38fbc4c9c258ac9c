"""Imports run one way, and the public names are the ones promised."""

import ast
import inspect
import re
import subprocess
import sys
from functools import cache
from graphlib import TopologicalSorter
from pathlib import Path

import pytest
import typer
from support import own_members

import ionlake
import ionlake.plugin
from ionlake.cli import app
from ionlake.instruments import INSTRUMENTS

PACKAGE = Path(ionlake.__file__).parent
# The parts from the ground up. Each may import only those of lower floors, not of its own.
FLOORS = [
    {"_version", "errors", "notebook", "terminal", "tuning"},
    {"definitions", "locks"},
    {"ingest", "transforms", "lake"},
    {"fetch", "simulate"},
    {"analyses"},
    {"plots"},
    {"instruments"},
    {"plugin", "sql", "pipeline"},
    {"published"},
    {"api"},
    {"__init__"},
    {"commands"},
    {"cli"},
    {"__main__"},
]
FLOOR_OF = {part: number for number, parts in enumerate(FLOORS) for part in parts}
MODULES = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
}


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


@cache
def modules_used_by(module):
    """Those of ours that it imports anywhere, if only inside a function or for their types."""
    names = (name for name in imports_of(MODULES[module]) if name.split(".")[0] == "ionlake")
    return {name if name in MODULES else name.rpartition(".")[0] for name in names}


def part_of(module):
    return f"{module}.__init__".split(".")[1]


def test_imports_run_downwards():
    assert set(map(part_of, MODULES)) == set(FLOOR_OF)
    upward = [
        (module, used)
        for module in MODULES
        for used in modules_used_by(module)
        if part_of(used) != part_of(module) and FLOOR_OF[part_of(used)] >= FLOOR_OF[part_of(module)]
    ]
    assert upward == []


def test_no_modules_import_each_other_in_a_circle():
    order = TopologicalSorter({module: modules_used_by(module) for module in MODULES})
    assert len(list(order.static_order())) == len(MODULES)


def test_only_descriptions_reach_the_simulator():
    """Otherwise a result could rest on the very assumptions that it is tested with."""
    users = {m for m in MODULES if "simulate" in map(part_of, modules_used_by(m))}
    assert set(map(part_of, users)) == {"simulate", "instruments", "api"}


def test_the_engine_names_no_instrument():
    names = {*INSTRUMENTS, *(each.scope.key for each in INSTRUMENTS.values() if each.scope)}
    pattern = re.compile(
        "|".join([*names - {"generic", "series"}, "titan", r"\bT\d+\b"]), re.IGNORECASE
    )
    parts = ("pipeline", "lake", "sql", "published")
    engine = [path for part in parts for path in (PACKAGE / part).rglob("*.py")]
    lines = [(path.name, line) for path in engine for line in path.read_text().splitlines()]
    named = [line for name, line in lines if pattern.search(line)]
    assert [line for line in named if not line.startswith("FORMAT_1_")] == []


def test_the_commands_use_only_the_public_library():
    allowed = {f"ionlake.{name}" for name in (*ionlake.__all__, "__version__")}
    for path in [PACKAGE / "cli.py", *(PACKAGE / "commands").rglob("*.py")]:
        ours = {name for name in imports_of(path) if name.startswith("ionlake")} - allowed
        assert {name.split(".")[1] for name in ours} <= {"terminal", "commands"}
        assert not re.findall(r"\w\._[a-z]\w*", path.read_text())


def test_each_sql_file_belongs_to_one_instrument():
    views = PACKAGE / "sql/views"
    claimed = [
        p for each in INSTRUMENTS.values() if each.sql_folder for p in each.sql_folder.glob("*.sql")
    ]
    assert sorted(claimed) == sorted(views.rglob("*.sql"))


@pytest.mark.parametrize("plot", ionlake.plot_kinds().values(), ids=lambda plot: plot.kind)
def test_a_plot_takes_the_options_that_it_lists(plot):
    _, *parameters = inspect.signature(plot.load()).parameters
    assert sorted(parameters) == sorted(option.name for option in plot.options)


@pytest.mark.parametrize("name", ionlake.analysis_kinds())
def test_an_analysis_takes_the_options_that_it_lists(name):
    _, *parameters = inspect.signature(getattr(ionlake.Lake, name)).parameters
    assert sorted(parameters) == sorted(
        each.name for each in ionlake.analysis_kinds()[name].options
    )


def test_transforms_touch_no_files():
    used = {n.split(".")[0] for p in (PACKAGE / "transforms").rglob("*.py") for n in imports_of(p)}
    assert not used & {"pathlib", "os", "io", "duckdb", "sqlite3"}


def test_a_query_imports_nothing_heavy(tmp_path):
    script = (
        "import sys; from ionlake.cli import app;"
        "app(['sql', 'from sector_spectra(1100)'], standalone_mode=False);"
        "print({'numpy', 'polars', 'pyarrow', 'scipy', 'matplotlib', 'pandas', 'httpx'}"
        " & set(sys.modules))"
    )
    result = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True
    )
    assert result.stdout.splitlines()[-1] == "set()"


def interface():
    """One line for each thing that a user's program can rely on."""

    def callable_lines(name, function):
        yield name
        for number, parameter in enumerate(inspect.signature(function).parameters.values()):
            place = "" if parameter.kind is parameter.KEYWORD_ONLY else f" at {number}"
            yield f"{name}({parameter.name}{place})"

    for module in (ionlake, ionlake.plugin, ionlake.transforms.noise):
        for name in module.__all__:
            thing, qualified = getattr(module, name), f"{module.__name__}.{name}"
            yield from (
                callable_lines(qualified, thing) if inspect.isfunction(thing) else [qualified]
            )
            if inspect.isclass(thing):
                members = own_members(thing)
                for member in {*members, *vars(thing).get("__annotations__", ())}:
                    if inspect.isfunction(members.get(member)) and member[0] != "_":
                        yield from callable_lines(f"{qualified}.{member}", members[member])
                    elif member[0] != "_":
                        yield f"{qualified}.{member}"
    for name, command in typer.main.get_command(app).commands.items():
        yield f"command {name}"
        yield from (f"command {name} {o}" for p in command.params for o in p.opts if o[0] == "-")
    with ionlake.open(PACKAGE / "no-lake")._session() as session:
        for definition in session.public():
            yield f"sql {definition.name}"
            for number, parameter in enumerate(definition.parameters):
                yield f"sql {definition.name}({parameter.split()[0]} at {number})"
        yield from (f"sql {view}.{column}" for view, column, *_ in session.column_rows())
        yield from (
            f"setting {key}"
            for (key,) in session.query(
                "select instrument || '.' || key from calibration"
            ).fetchall()
        )


def test_the_public_interface_is_the_promised_one():
    """Add new names to the file on purpose; never take one out."""
    promised = set(Path(__file__).with_name("public_interface.txt").read_text().splitlines())
    found = set(interface())
    assert sorted(promised - found) == [], "a promise is broken"
    assert sorted(found - promised) == [], "these are public now: promise them or hide them"
