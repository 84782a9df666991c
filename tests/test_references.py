"""Every citation has an entry in the BibTeX file, and the bibliography shows them all."""

import json
import re

import pytest

from shapfx.base._docs import bibtex, references
from tools import ROOT, notebooks

# The last name before the year: "Owen (2014)", "Song et al. (2016, section 2)", "(Iooss and Prieur 2019; ...)".
CITATION = re.compile(r"([A-Z][^\W\d]*[a-z])'?( et\s+al\.)?(?:'s)?,?\s+\(?((?:19|20[0-2])\d\d?)(?=[),;])(?!,\d)")


def unknown(text):
    for match in CITATION.finditer(text):
        name, and_others, year = match.groups()
        of_that_year = [work for work in references().values() if work.fields["year"] == year]
        surnames = [work.surnames[0 if and_others else -1].rstrip("'") for work in of_that_year]
        if len(year) == 4 and not any(re.search(rf"\b{name}$", surname) for surname in surnames):
            yield match[0]


def cells(path):
    return json.loads(path.read_text(encoding="utf-8"))["cells"]


@pytest.mark.parametrize(
    "text", ["Owen (2015)", "as Nobody et al. (2016, eq. 2)", "(Song and Owen 2016; ", "Cui's (1999)"]
)
def test_a_citation_without_an_entry_is_noticed(text):
    assert len(list(unknown(text))) == 1


def test_every_citation_has_an_entry():
    texts = {path: "\n".join("".join(cell["source"]) for cell in cells(path)) for path in notebooks()}
    assert {f"{path.relative_to(ROOT)}: {found}" for path, text in texts.items() for found in unknown(text)} == set()


def test_every_entry_is_read_whole_and_cited_in_its_own_way():
    works = references().values()
    assert len(works) == len(re.findall(r"^@", bibtex(), re.MULTILINE))
    assert sum(len(work.fields) for work in works) == bibtex().count(" = ")
    assert len({work.citation for work in works}) == len(works)


def test_the_bibliography_is_current():
    [output] = cells(ROOT / "nbs" / "reference" / "bibliography.ipynb")[-1]["outputs"]
    shown = re.sub("[<>]", "", "".join(output["data"]["text/markdown"])).splitlines()
    assert shown == [f"- {work}" for work in references().values()]
