"""Reports how many rows a change of settings reached. One that reached none was not tested."""

import io
import json
import logging
from collections import Counter, defaultdict
from dataclasses import fields

import polars as pl

from ionlake.definitions.columns import Table
from ionlake.errors import IonlakeError
from ionlake.instruments import fixed_tables
from ionlake.lake.commit import Staged
from ionlake.lake.reader import read_columns, read_rows
from ionlake.lake.records import FileRecord
from ionlake.pipeline.report import warn
from ionlake.pipeline.run import Run

_FEW = 0.05  # our choice: the share of rows below which a setting has hardly been tried


class Effects:
    """Counts the rows that changed, for each set of changed settings and each table."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._counts: dict[tuple[str, ...], dict[str, Counter[str]]] = defaultdict(dict)

    def add(self, old_files: list[FileRecord], staged: Staged) -> None:
        """Compares a rebuilt product with its files in the lake, before they are replaced."""
        old_by_path, tables = {file.path: file for file in old_files}, fixed_tables()
        for new in staged.files:
            old = old_by_path.get(new.path)
            if old and new.table in tables and (keys := self._changed_keys(old, new, staged)):
                counts = self._counts[staged.product.instrument, *keys]
                changed, rows = self._changed_rows(tables[new.table], old, new, staged)
                counts.setdefault(new.table, Counter()).update(changed=changed, rows=rows)

    def report(self) -> None:
        """Says how many rows each change reached, and warns if that is few or none."""
        for (instrument, *keys), by_table in self._counts.items():
            table, count = max(
                by_table.items(), key=lambda item: (item[1]["changed"], item[1]["rows"])
            )
            rows = "good rows" if fixed_tables()[table].has_good else "rows"
            names = " and ".join(f"{instrument}.{key}" for key in keys)
            some = f"{count['changed']:,}" if count["changed"] else "none"
            text = f"the new {names} changed {some} of the {count['rows']:,} {rows} of {table}."
            if count["changed"] > _FEW * count["rows"]:
                logging.getLogger("ionlake").info("%s", text)
            else:
                about = fields(self._run.calibrations[instrument].constants)
                meanings = (f"{f.name}: {f.metadata['meaning']}" for f in about if f.name in keys)
                warn(self._run.report, " ".join([text, *meanings]))

    def _changed_keys(self, old: FileRecord, new: FileRecord, staged: Staged) -> list[str]:
        """The settings that differ between two files. None do if the method has changed too."""
        before = self._run.catalog.settings_behind(old.calibration)
        after = json.loads(json.dumps(staged.settings.get(new.calibration)))
        if not before or not after or before["revision"] != after["revision"]:
            return []
        return [key for key in after if before.get(key, after[key]) != after[key]]

    def _changed_rows(
        self, table: Table, old: FileRecord, new: FileRecord, staged: Staged
    ) -> tuple[int, int]:
        """How many of the rows that are or were good have another value, and how many there are."""
        names = [column.name for column in table.stored_columns if column.derived]
        after = read_columns(io.BytesIO(staged.paths[new.path].read_bytes()), new, table, names)
        try:
            before = read_rows(self._run.committer.folder.root, old, table, names)
        except IonlakeError:  # the rebuild is about to replace a damaged file
            before = after.clear()
        if before.height != after.height:
            return (max(before.height, after.height),) * 2
        differs = pl.DataFrame(before[name].ne_missing(after[name]) for name in names)
        if table.has_good:
            differs = differs.filter(before["good"] | after["good"])
        return int(differs.select(pl.any_horizontal(pl.all()).sum()).item()), differs.height
