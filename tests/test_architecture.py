"""Imports run one way, and the public names are the ones promised."""

import ast
import inspect
import re
import subprocess
import sys
from pathlib import Path

import pytest
import typer
from support import own_members

import ionlake
from ionlake.cli import app
from ionlake.instruments import INSTRUMENTS

PACKAGE = Path(ionlake.__file__).parent
BASE = {"errors", "notebook", "reference", "calibration"}
DEFINITIONS = {"lake.columns", "lake.types", "lake.tables"}
MAY_IMPORT = {
    "errors": set(),
    "terminal": set(),
    "notebook": set(),
    "tuning": set(),
    "reference": {"errors"},
    "calibration": BASE,
    "ingest": BASE | DEFINITIONS,
    "transforms": BASE,
    "lake": BASE,
    "fetch": BASE | {"ingest"},
    "instruments": BASE
    | DEFINITIONS
    | {"fetch", "ingest", "transforms", "sql.views", "plots", "simulate"},
    "sql": BASE | {"instruments", "lake", "terminal"},
    "pipeline": BASE
    | {"instruments", "fetch", "ingest", "transforms", "lake", "tuning", "__version__"},
    "lens_fit": BASE | {"sql", "transforms"},
    "plots": BASE | {"ingest", "instruments", "terminal"},
    "simulate": BASE | DEFINITIONS | {"instruments"},
}


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def test_every_part_has_a_rule():
    parts = {
        path.relative_to(PACKAGE).parts[0].removesuffix(".py") for path in PACKAGE.rglob("*.py")
    }
    assert parts == {*MAY_IMPORT, "api", "cli", "__init__", "__main__"}


@pytest.mark.parametrize("part", MAY_IMPORT)
def test_imports_run_one_way(part):
    allowed = tuple(f"ionlake.{name}." for name in MAY_IMPORT[part] | {part})
    paths = [*PACKAGE.glob(f"{part}.py"), *(PACKAGE / part).rglob("*.py")]
    ours = [(p.name, name) for p in paths for name in imports_of(p) if name.startswith("ionlake")]
    assert [found for found in ours if not f"{found[1]}.".startswith(allowed)] == []


def test_the_engine_names_no_instrument():
    names = {*INSTRUMENTS, *(each.scope.key for each in INSTRUMENTS.values() if each.scope)}
    pattern = re.compile("|".join([*names - {"generic"}, "titan", r"\bT\d+\b"]), re.IGNORECASE)
    engine = [path for part in ("pipeline", "lake", "sql") for path in PACKAGE.glob(f"{part}/*.py")]
    lines = [(path.name, line) for path in engine for line in path.read_text().splitlines()]
    named = [line for name, line in lines if pattern.search(line)]
    assert [line for line in named if not line.startswith("FORMAT_1_")] == []


def test_the_commands_use_only_the_public_library():
    allowed = {f"ionlake.{name}" for name in (*ionlake.__all__, "__version__")}
    for path in [*PACKAGE.glob("cli*.py"), *PACKAGE.glob("cli/*.py")]:
        ours = {name for name in imports_of(path) if name.startswith("ionlake")} - allowed
        assert {name.split(".")[1] for name in ours} <= {"terminal", "cli"}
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

    for module in (ionlake, ionlake.transforms.noise):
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
