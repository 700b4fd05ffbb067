"""Marked texts can be said in each language, and the catalogues have every one of them."""

import copy
import pickle
import string
from datetime import date

import numpy as np
import pytest
from catalogues import TRANSLATED, forms_of, marks, stored, template, written

from relreport.base.errors import InputError, RefusedFiles, quoted, suggestion
from relreport.base.messages import CATALOGUES, joined, said, said_of, translated
from relreport.intake.refusals import Problem, Unreadable


def placeholders(text):
    return {(name, spec, how) for _, name, spec, how in string.Formatter().parse(text) if name}


def as_forms(text):
    return (text,) if isinstance(text, str) else tuple(text)


@pytest.mark.parametrize("language", TRANSLATED)
def test_a_catalogue_translates_every_marked_text_and_no_other(language):
    catalogue = stored(language)
    entries = list(catalogue)[1:]
    assert {e.id for e in entries} == {e.id for e in list(template())[1:]}, "run `make docs`"
    assert [e.id for e in entries if not all(as_forms(e.string))] == [], "translate these"
    assert [e.id for e in entries if e.fuzzy] == [], "check these, and remove `#, fuzzy`"
    text = (CATALOGUES / f"{language}.po").read_text(encoding="utf-8")
    assert text == written(catalogue, language), "run `make docs`"


@pytest.mark.parametrize("language", TRANSLATED)
def test_a_translation_has_the_placeholders_of_the_english(language):
    for entry in list(stored(language))[1:]:
        for english, local in zip(as_forms(entry.id), as_forms(entry.string), strict=True):
            differing = placeholders(english) ^ placeholders(local)
            is_singular = entry.pluralizable and english == entry.id[0]  # may say "one" or "a"
            assert {name for name, *_ in differing} <= ({"count"} if is_singular else set()), local


def test_a_marked_text_is_given_the_values_that_it_names():
    seen = {}
    for place, call in marks():
        forms = forms_of(place, call)
        assert seen.setdefault(forms[0], forms) == forms, f"{place}: another plural elsewhere"
        named = {name for form in forms for name, *_ in placeholders(form)}
        given = {keyword.arg for keyword in call.keywords}
        implied = {"count"} if len(forms) > 1 else set()
        assert None in given or named | implied == given | implied, place


def test_a_message_is_its_english_text():
    message = said("{name} has {rows:,} rows.", name="{a}.csv", rows=1200)
    assert message == translated(message, "en") == "{a}.csv has 1,200 rows."
    assert translated("plain {text}", "es") == "plain {text}"


@pytest.mark.parametrize(
    ("language", "expected"),
    [
        ("en", "12,345.68 2.5 13% 12345 2025-03 03 1,5"),
        ("es", "12.345,68 2,5 13\u00a0% 12345 2025-03 03 1,5"),
        ("pt", "12.345,68 2,5 13% 12345 2025-03 03 1,5"),
    ],
)
def test_only_numbers_with_a_format_get_the_marks_of_the_language(language, expected):
    message = said(
        "{a:,.2f} {b:g} {c:.0%} {line} {day:%Y-%m} {day:%m} {cell}",
        **{"a": 12345.678, "b": np.float64(2.5), "c": 0.13, "line": 12345, "cell": "1,5"},
        day=date(2025, 3, 1),
    )
    assert translated(message, language) == expected


@pytest.mark.parametrize(
    ("language", "singular"), [("en", [1]), ("es", [1]), ("pt", [0, 1])]
)  # from CLDR
def test_each_language_chooses_its_plural(language, singular):
    counts = np.array([0, 1, 2, 1_000_000])
    chosen = {count: translated(said_of("1", "n", count), language) for count in counts}
    assert [count for count, form in chosen.items() if form == "1"] == singular


@pytest.mark.parametrize(
    "wrap",
    [
        lambda message: "" + message + "",
        lambda message: joined("\n", ["", message]),
        lambda message: said("{inner}", inner=message),
        lambda message: said("{error}", error=InputError(message)),
        lambda message: str(InputError(message)),
        ValueError,
        RefusedFiles,
        lambda message: Unreadable(Problem(message)),
    ],
)
def test_a_message_outlives_wrapping_copying_and_pickling(wrap):
    wrapped = wrap(quoted("abc", 1) + suggestion("nort", ["North"]))
    for each in (wrapped, copy.deepcopy(wrapped), pickle.loads(pickle.dumps(wrapped))):
        assert type(each) is type(wrapped)
        assert str(each) == '"a" and 2 more Did you mean "North"?'
        assert translated(each, "es") == '"a" y 2 más ¿Quiso decir "North"?'
        assert translated(each, "pt") == '"a" e mais 2 Você quis dizer "North"?'


def test_a_pickled_error_keeps_its_details():
    error = pickle.loads(pickle.dumps(Unreadable(Problem("b"), opening="a")))
    assert (str(error), error.opening, error.problems) == ("a\n  b", "a", (Problem("b"),))
