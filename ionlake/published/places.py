"""Tells an ordinary lake's folder from a published copy, by what the user typed."""

import re
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote, urlsplit

from ionlake.errors import LakeError

MARKER = "ionlake.json"  # the file by which a published copy is known

# A Path has made one slash of a URL's two. A single letter is a Windows drive.
_SCHEME = re.compile(r"\s*([a-z][a-z0-9+.-]+):[/\\]+(.*?)\s*", re.IGNORECASE | re.DOTALL)
_PUBLIC_BUCKETS = {
    "s3": "https://{bucket}.s3.amazonaws.com/{key}",
    "s3a": "https://{bucket}.s3.amazonaws.com/{key}",
    "gs": "https://storage.googleapis.com/{bucket}/{key}",
    "gcs": "https://storage.googleapis.com/{bucket}/{key}",
    "az": "https://ACCOUNT.blob.core.windows.net/{bucket}/{key}",
}


@dataclass(frozen=True)
class Place:
    """Where a published copy is."""

    at: Path | str  # text is a URL, with any password and query that requests need
    is_zip: bool

    def __str__(self) -> str:
        """The place as messages give it: without a password or a token."""
        if isinstance(self.at, Path):
            return str(self.at)
        parts = urlsplit(self.at)
        return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}"


def located(typed: str) -> Place | Path:
    """The published copy that the text names, or else the folder of an ordinary lake."""
    if is_url(typed) and not typed.lower().startswith("file:"):
        return _on_the_web(typed)
    if is_url(typed):
        from urllib.request import url2pathname

        typed = url2pathname(urlsplit(typed).path)
    path = Path(typed).expanduser().resolve()
    try:
        if path.suffix.lower() == ".zip" and not path.is_dir():
            return Place(path, is_zip=True)
        if path.is_file():
            with path.open("rb") as file:
                return Place(path, is_zip=True) if file.read(4) == b"PK\x03\x04" else path
        is_published = (path / MARKER).exists() and not (path / ".ionlake/format").exists()
    except OSError as error:
        raise LakeError(f"{path}: {error.strerror}") from None
    return Place(path, is_zip=False) if is_published else path


def is_url(typed: str) -> bool:
    """Whether the text starts with a scheme, such as https:// or s3://."""
    return bool(_SCHEME.fullmatch(typed))


def _on_the_web(typed: str) -> Place:
    from ionlake.fetch.addresses import tidied

    found = _SCHEME.fullmatch(typed)
    assert found
    scheme, rest = found[1].lower(), found[2]
    if scheme not in ("http", "https"):
        bucket, _, key = rest.partition("/")
        form = _PUBLIC_BUCKETS.get(scheme, "").format(bucket=bucket, key=key)
        raise LakeError(
            f"{scheme}:// is not supported; a lake is a folder, a zip or an http(s) URL. For a "
            f"public bucket, give its https form{f': {form}' if form else ''}"
        )
    parts = urlsplit(tidied(f"{scheme}://{rest}"))
    # Zenodo's API puts /content after a file's name.
    if re.search(r"\.zip(/content)?$", unquote(parts.path), re.IGNORECASE):
        return Place(parts.geturl(), is_zip=True)
    folder = re.sub(rf"/(index\.html|manifest\.json|{re.escape(MARKER)}|)$", "", parts.path)
    return Place(parts._replace(path=f"{folder}/").geturl(), is_zip=False)
