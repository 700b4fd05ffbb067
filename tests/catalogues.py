"""The texts that the source marks for translation. As a script, this brings the catalogues up to date."""

import ast
import io
from functools import cache

from babel.messages import Catalog
from babel.messages.pofile import read_po, write_po
from support import ROOT

from relreport.base.languages import LANGUAGES, LOCALES
from relreport.base.messages import CATALOGUES

TRANSLATED = [language for language in LANGUAGES if language != "en"]


@cache
def sources():
    """Return the syntax tree of each module that marks a text or raises an error, by its path."""
    paths = [p for top in ("relreport", "flows", "dashboards") for p in (ROOT / top).rglob("*.py")]
    texts = {path.relative_to(ROOT).as_posix(): path.read_text(encoding="utf-8") for path in paths}
    return {
        path: ast.parse(text) for path, text in texts.items() if "said" in text or "raise " in text
    }


@cache
def marks():
    """Return each call of `said` and `said_of`, with its place.

    Babel's own extractor passes over a call that stands deep inside another's arguments.
    """
    return [
        (f"{path}:{node.lineno}", node)
        for path, tree in sources().items()
        for node in ast.walk(tree)
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") in ("said", "said_of")
    ]


def forms_of(place, call):
    forms = call.args[: 1 if call.func.id == "said" else 2]
    assert all(isinstance(form, ast.Constant) for form in forms), f"{place}: write the text out"
    return tuple(form.value for form in forms)


def template():
    catalogue = Catalog()
    for place, call in marks():
        forms = forms_of(place, call)
        catalogue.add(forms if len(forms) > 1 else forms[0])
    return catalogue


def stored(language):
    with (CATALOGUES / f"{language}.po").open("rb") as stream:
        return read_po(stream)


def written(catalogue, language):
    """Return a catalogue's text, sorted and without dates or places, so that changes to it merge."""
    for entry in catalogue:
        entry.flags &= {"fuzzy"}
    out = io.BytesIO()
    write_po(out, catalogue, width=0, omit_header=True, sort_output=True, ignore_obsolete=True)
    header = f'"Language: {LOCALES[language]}\\n"\n"Content-Type: text/plain; charset=utf-8\\n"'
    header += '\n"Plural-Forms: nplurals=2; plural=(n != 1);\\n"'  # Babel chooses between the two
    return f'msgid ""\nmsgstr ""\n{header}\n\n{out.getvalue().decode()}'.rstrip() + "\n"


def update(language):
    """Add new texts and drop unused ones. A new text starts from a similar one, marked fuzzy."""
    catalogue = stored(language)
    catalogue.update(template())
    path = CATALOGUES / f"{language}.po"
    path.write_text(written(catalogue, language), encoding="utf-8", newline="\n")


if __name__ == "__main__":
    for each in TRANSLATED:
        update(each)
