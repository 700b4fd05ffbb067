"""Every language has every text of pages and filings, and writes numbers and dates its own way."""

import re
import tomllib
from datetime import date, datetime
from importlib.resources import files
from pathlib import Path

import pytest

from relreport.base.languages import LANGUAGES
from relreport.domain.language import Words
from relreport.domain.rulebook import load_rulebook
from relreport.domain.sentences import sentence, texts

CATALOGUES = [
    ("relreport.domain", "locale"),
    ("relreport.domain", "phrasing"),
    ("relreport.filing", "locale"),
    ("relreport.dashboards", "locale"),
    ("relreport.workbench", "locale"),
]


def flat(table, prefix=""):
    for key, value in table.items():
        if isinstance(value, dict):
            yield from flat(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def read(package, folder, language):
    text = files(package).joinpath(f"{folder}/{language}.toml").read_text("utf-8")
    return dict(flat(tomllib.loads(text)))


@pytest.mark.parametrize("language", LANGUAGES[1:])
@pytest.mark.parametrize(("package", "folder"), CATALOGUES)
def test_no_translation_is_missing(package, folder, language):
    def fixed_parts(text):
        """The fields with their forms, the options and the commands."""
        text = re.sub(r"\{(\w+):[^{}]*\|[^{}]*\}", r"{\1:plural}", text)
        return set(re.findall(r"\{[^{}]*\}|--[a-z-]+|`relreport \w+", text))

    english, other = read(package, folder, "en"), read(package, folder, language)
    assert english.keys() == other.keys()
    assert [key for key in english if fixed_parts(english[key]) != fixed_parts(other[key])] == []
    sentences = [key for key, text in english.items() if len(re.findall(r" [a-z]+", text)) > 2]
    assert [key for key in sentences if english[key] == other[key]] == []


@pytest.mark.parametrize("language", LANGUAGES)
def test_every_question_asks_and_has_choices(language):
    phrasing = texts(language)
    assert phrasing["questions"].keys() == phrasing["choices"].keys()
    assert all("?" in text for text in phrasing["questions"].values())


@pytest.mark.parametrize("language", LANGUAGES)
def test_sheets_have_names_that_excel_takes(language):
    own = read("relreport.filing", "locale", language)
    names = [text for key, text in own.items() if key.endswith("sheet")]
    assert len(set(names)) == len(names) and max(map(len, names)) <= 31


@pytest.mark.parametrize(
    ("language", "rules", "number", "share", "month", "moment", "quarter"),
    [
        ("en", "aneel", "1,234.57", "12.5%", "March 2025", "5 Sep 2025 08:07", "quarter 1 of 2025"),
        ("es", "aneel", "1.234,57", "12,5\xa0%", "marzo de 2025", "5 sept 2025 08:07", "el trimestre 1 de 2025"),
        ("pt", "aneel", "1.234,57", "12,5%", "março de 2025", "5 set. 2025 08:07", "o 1º trimestre de 2025"),
        ("es", "mexico", "1,234.57", "12.5\xa0%", "marzo de 2025", "5 sept 2025 08:07", "el trimestre 1 de 2025"),
    ],
)  # fmt: skip
def test_numbers_and_dates(language, rules, number, share, month, moment, quarter):
    words = Words(language, load_rulebook(rules, Path()))
    assert (words.number(1234.567, 2), words.number(0.125, 1, True)) == (number, share)
    assert words.number(-0.001, 1) == words.number(0, 1)
    assert (words.month(date(2025, 3, 1)), words.period("2025-Q1")) == (month, quarter)
    assert words.day(datetime(2025, 9, 5, 8, 7)) == moment


def test_plurals_follow_the_language():
    def said(language, count):
        return sentence(language, "notes", "counts_in_log", {"count": count})

    assert all(text in said("en", n) for n, text in [(0, "0 zones"), (1, "1 zone ")])
    assert all(text in said("pt", n) for n, text in [(0, "0 conjunto "), (1200, "1.200 conjuntos")])
