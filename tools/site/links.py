"""Check a built site: every link, anchor, image, script and style sheet must be in it."""

from collections.abc import Iterator
from functools import cache
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote, urlsplit


class Page(HTMLParser):
    def __init__(self, path: Path) -> None:
        super().__init__()
        self.anchors = {""}
        self.links: list[tuple[str, str]] = []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self.anchors |= {value for name, value in attrs if name == "id" and value}
        self.links += [(tag, value) for name, value in attrs if name in ("href", "src") and value]


def broken_links(site: Path) -> Iterator[str]:
    pages = {path.resolve(): Page(path) for path in site.rglob("*.html")}
    resolve = cache(lambda folder, relative: (folder / unquote(relative)).resolve())  # pages share their sidebar
    for path, page in pages.items():
        for tag, link in dict.fromkeys(page.links):
            url = urlsplit(link)
            if url.scheme or url.netloc:
                # A page may point elsewhere, but must load nothing from there.
                works = tag == "a" or url.scheme == "data"
            else:
                target = resolve(path.parent, url.path) if url.path else path
                works = unquote(url.fragment) in pages[target].anchors if target in pages else target.exists()
            if not works:
                yield f"{path.relative_to(site.resolve())}: {link}"
