"""The demo's synthetic fund: input files laid out as a user's would be, and a review file to copy."""

from importlib.resources import files
from pathlib import Path

import numpy as np

from fundkeel.app.outputs import write_whole
from fundkeel.app.sample._markets import market_files
from fundkeel.app.sample._scheme import scheme_files
from fundkeel.core.errors import InputError, listing
from fundkeel.report.document import SYNTHETIC

__all__ = ["write_sample"]

_SEED = 7


def write_sample(folder: Path) -> Path:
    """Write the files that are not yet there, and return the review file. Nothing is replaced."""
    markets, scheme = np.random.default_rng(_SEED).spawn(2)
    review = files(__name__).joinpath("review.toml").read_text(encoding="utf-8")
    texts = {**market_files(markets), **scheme_files(scheme), "review.toml": review}
    contents = {folder / name: text.encode() for name, text in texts.items()}

    edited = [path for path, content in contents.items() if path.exists() and path.read_bytes() != content]
    page = folder / "review.html"
    if page.exists() and SYNTHETIC.encode() not in page.read_bytes():
        edited.append(page)
    if edited:
        raise InputError(
            f"The demo would overwrite files that are not as it wrote them: {listing(edited)}. "
            f"Give it another folder, or review these as they are: fundkeel review {folder / 'review.toml'}"
        )
    for parent in {path.parent for path in contents}:
        parent.mkdir(parents=True, exist_ok=True)
    write_whole({path: content for path, content in contents.items() if not path.exists()})
    return folder / "review.toml"
