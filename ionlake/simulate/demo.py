"""The simulated archive behind `ionlake demo`."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any

from ionlake.errors import LakeError

QUERY = """
  select flyby, round(avg(sza_t)) as zenith_deg, count(*) as samples,
         round(avg(ion_density_cm3), 1) as hcnh_cm3
  from inms
  where good and mass_per_charge = 28 and alt_t between 1075 and 1125
  group by flyby order by zenith_deg"""

_INSTRUMENTS = ("inms", "gcms", "fips")


@contextmanager
def archive(keep_in: Path | None = None) -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="ionlake-demo-") as scratch:
        folder = keep_in or Path(scratch)
        for name in _INSTRUMENTS:
            (folder / name).mkdir(parents=True, exist_ok=True)
            import_module(f"ionlake.simulate.{name}").write_demo(folder / name)
        yield folder


def refuse_real_lake(lake: Any) -> None:
    if lake.sql("FROM products WHERE NOT simulated LIMIT 1").fetchall():
        raise LakeError(f"{lake.path} holds real data; the demo needs a lake of its own")
