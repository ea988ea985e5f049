"""Find the explorers stored in the book's notebooks, and put explorers on a page of their own."""

import json
from pathlib import Path

from epibook.display.figure_data import MIME

ROOT = Path(__file__).resolve().parents[1]


def stored(root=ROOT):
    """Each explorer in the book: its page, its name, its HTML and the numbers stored with it."""
    for path in sorted(root.glob("chapters/*/*.ipynb")):
        for cell in json.loads(path.read_text(encoding="utf-8"))["cells"]:
            for data in (output.get("data", {}) for output in cell.get("outputs", [])):
                text = "".join(data.get("text/plain", ""))
                if text.startswith("<Explorer "):
                    page = path.relative_to(root).with_suffix(".html").as_posix()
                    name = text.removeprefix("<Explorer ").removesuffix(">")
                    yield page, name, "".join(data["text/html"]), data.get(MIME, {})


def write_page(path, *pieces):
    """Write a bare page that holds some HTML, and return its address."""
    head = '<meta charset="utf-8"><meta name="viewport" content="width=device-width">'
    icon = '<link rel="icon" href="data:,">'
    path.write_text(f"<!doctype html>{head}{icon}<body>{''.join(pieces)}", encoding="utf-8")
    return path.as_uri()
