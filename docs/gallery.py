"""Remakes docs/img from the demo lake: `make gallery`.

Each picture comes from the `ionlake plot` command printed above it in the manual.
"""

import re
import shlex
import tempfile
from pathlib import Path

from PIL import Image

from ionlake.cli import app

DOCS = Path(__file__).parent
COMMAND_AND_PICTURE = re.compile(r"^ionlake (plot .*) -o \S+\n```\n\n!\[.*\]\((img/\S+)\)", re.M)
WIDTH_PX = 1080


def pictures() -> dict[Path, list[str]]:
    """The arguments that draw each picture."""
    pages = "".join(page.read_text(encoding="utf-8") for page in sorted(DOCS.glob("*.md")))
    return {DOCS / name: shlex.split(words) for words, name in COMMAND_AND_PICTURE.findall(pages)}


def draw(arguments: list[str], picture: Path) -> None:
    """Saves the plot small and in few colours, since it is committed."""
    with tempfile.TemporaryDirectory() as scratch:
        full = Path(scratch) / "full.png"
        app([*arguments, "--lake", "demo-lake", "-o", str(full)], standalone_mode=False)
        image = Image.open(full).convert("RGB")
    image.thumbnail((WIDTH_PX, 10 * WIDTH_PX), Image.Resampling.LANCZOS)
    image.quantize(256, Image.Quantize.FASTOCTREE).save(picture, optimize=True)


if __name__ == "__main__":
    for picture, arguments in pictures().items():
        draw(arguments, picture)
