"""No command drops a value of a repeated option."""

import pytest
import typer
from support import cli

from ionlake.cli import app


def test_every_option_of_one_value_refuses_two(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tried = 0
    for name, command in typer.main.get_command(app).commands.items():
        for option in (each for each in command.params if each.param_type_name == "option"):
            if not option.multiple and not option.is_flag:
                words = [option.opts[0], "1", f"{max(option.opts, key=len)}=2"]
                with pytest.raises(typer.BadParameter, match="takes one value"):
                    command.make_context(name, words)
                tried += 1
    assert tried > 40 and not list(tmp_path.iterdir())


def test_the_same_value_may_be_given_twice(lake):
    assert cli("sql", "select 1", "--lake", lake.path, "--lake", lake.path).exit_code == 0
