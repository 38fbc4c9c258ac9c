"""The `demo` command."""

import shlex
from itertools import chain, count
from pathlib import Path
from typing import Annotated

from typer import Option

from ionlake.commands.asking import sql
from ionlake.commands.shared import opened_lake, run_or_exit
from ionlake.terminal import inert

DEMO_QUERY = """
  select flyby, round(avg(sza_t)) as zenith_deg, count(*) as samples,
         round(avg(ion_density_cm3), 1) as hcnh_cm3
  from inms
  where good and mass_per_charge = 28 and alt_t between 1075 and 1125
  group by flyby order by zenith_deg"""


DEMO_NEXT = """
Try next:
  ionlake describe --lake {lake}
  ionlake sql "from flyby_summary" --lake {lake}
  ionlake plot profile --flyby T5 -o t5.png --lake {lake}
  ionlake gases T40 --relative-to N2 --lake {lake}
For the real T5, use a lake of its own: `ionlake fetch T5 --lake {real}`.
`ionlake --help` lists the commands, and each has a --help of its own."""
_TUTORIAL = Path(__file__).parents[2] / "docs/tutorial.md"  # a clone has it, a wheel does not


def demo(
    lake: Annotated[Path, Option(metavar="DIR", help="Where the demo lake goes.")] = Path(
        "demo-lake"
    ),
    archive: Annotated[
        Path | None, Option(metavar="DIR", help="Keep the simulated archive files here.")
    ] = None,
) -> None:
    """Make a lake of simulated data to try things on."""
    with opened_lake(lake) as opened:
        print("All data in this demo are simulated. Do not use them for science.\n")
        run_or_exit("Ingesting", opened.demo, archive)
        print(f'\n$ ionlake sql --lake {inert(shlex.quote(str(lake)))} "{DEMO_QUERY}"\n')
    sql(DEMO_QUERY, lake=str(lake))
    print(DEMO_NEXT.format(lake=inert(shlex.quote(str(lake))), real=_new_lake_name(lake)))
    if _TUTORIAL.is_file():
        print(f"The tutorial is {inert(str(_TUTORIAL))}")


def _new_lake_name(demo_lake: Path) -> str:
    """A name for a lake of real data, which is neither the demo's nor that of an earlier one."""
    names = chain(["titan", "titan-real"], (f"titan-real-{number}" for number in count(2)))
    name = next(name for name in names if not Path(name).exists())
    # From inside the demo's folder, any plain name would be inside it too.
    is_inside = Path.cwd().is_relative_to(demo_lake.expanduser().resolve())
    return inert(shlex.quote(f"{demo_lake.expanduser().resolve()}-real")) if is_inside else name
