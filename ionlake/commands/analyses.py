"""A command for each analysis, made from its parameters."""

import inspect
from typing import Annotated, Any

import typer
from typer import Argument, Option

from ionlake import Lake, analysis_kinds
from ionlake.commands.results import MAX_ROWS, FormatOption, MaxRows, OutputOption, result_writer
from ionlake.commands.shared import LakeOption, opened_lake, terminal_width
from ionlake.terminal import inert


def add_analysis_commands(app: typer.Typer) -> None:
    """Adds the commands. A parameter without a default is an argument, and any other a flag."""
    for name, analysis in analysis_kinds().items():
        command = _command(name, gives_rows=bool(analysis.columns))
        # The list of commands would otherwise cut a long description short.
        app.command(name.replace("_", "-"), short_help=command.__doc__)(command)


def _command(name: str, gives_rows: bool) -> Any:
    def print_result(lake: LakeOption = None, **options: Any) -> None:
        with opened_lake(lake) as opened:
            print(inert(str(_run(opened, name, options)), keep="\n"))

    def export_rows(
        format: FormatOption = None,
        output: OutputOption = None,
        max_rows: MaxRows = MAX_ROWS,
        lake: LakeOption = None,
        **options: Any,
    ) -> None:
        with opened_lake(lake) as opened:
            write = result_writer(opened, output, format, max_rows)
            result = _run(opened, name, options)
            if not (format or output) and (width := terminal_width()):
                from ionlake.commands.main_columns import print_main_columns

                if print_main_columns(name, result, bool(options.get("bin_s")), max_rows, width):
                    return
            write(result)

    command: Any = export_rows if gives_rows else print_result
    *shared, _ = inspect.signature(command).parameters.values()
    shared = [each.replace(kind=each.KEYWORD_ONLY) for each in shared]
    parameters = [*_parameters(name), *shared]
    command.__signature__ = inspect.Signature(parameters)
    command.__annotations__ = {each.name: each.annotation for each in parameters}
    command.__doc__ = (getattr(Lake, name).__doc__ or "").partition("\n")[0]
    return command


def _run(lake: Lake, name: str, options: dict[str, Any]) -> Any:
    given = {key: value for key, value in options.items() if value is not None}
    return getattr(lake, name)(**given)


def _parameters(name: str) -> list[inspect.Parameter]:
    """The command's arguments and flags for the options of the analysis."""
    declared = inspect.signature(getattr(Lake, name)).parameters
    parameters = []
    for option in analysis_kinds()[name].options:
        parameter = declared[option.name].replace(kind=inspect.Parameter.KEYWORD_ONLY)
        value: Any = list[option.type] if option.repeats else option.type  # type: ignore[name-defined]
        if parameter.default is parameter.empty:
            parameter = parameter.replace(
                annotation=Annotated[value, Argument(help=option.meaning)]
            )
        else:
            flag = Option(f"--{option.name.replace('_', '-')}", help=option.meaning)
            default = False if value is bool else None
            parameter = parameter.replace(annotation=Annotated[value | None, flag], default=default)
        parameters.append(parameter)
    return parameters
