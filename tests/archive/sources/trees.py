"""Small archives on disk, and a short way to look for a day in them."""

from datetime import date

from firstprint.archive.delivery.finding import find_files
from firstprint.settings import Settings

DAY = date(2016, 8, 15)


def write(root, *names):
    """Each file holds its own name."""
    for name in names:
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(name)
    return str(root)


def found(scratch, **settings):
    return find_files(Settings(**settings), DAY, scratch)


def names(files):
    return [file.name for file in files]
