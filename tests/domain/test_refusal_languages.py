"""What an analyst or a planner is refused can be said in their language, with no English left in it."""

import ast
import re

import pytest
from catalogues import TRANSLATED, sources
from support import write

from relreport import InputError, Workspace
from relreport.base.messages import translated

MARKED = re.compile(
    r"relreport/(base|domain|intake|warehouse|review|history|filing|pipeline|calibration|workspace"
    r"|network/(?!opendss)|assets/(diagram|outages)\.)"
)
# This runs alone in a child process. Its reasons are quoted, as those of a library are.
UNMARKED = "relreport/intake/formats/workbook_reader.py"
FOR_PROGRAMMERS = {"csv.Error", "OSError", "RuntimeError", "TypeError"}
TELLERS = re.compile(
    r"InputError|RelreportError|Problem|warn|\w*\.?findings\.(add|warn\w*|problems)\b.*"
)
PROSE = re.compile(r"[A-Za-z]{2},? [a-z]{2}")
ENGLISH = re.compile(
    r"(?i)\b(the|is|are|was|it|its|of|and|or|with|to|not|there|give|has|that|row|rows|line|should|more)\b"
)


def unmarked(node, scope, seen=()):
    """Yield the sentences in an expression that no `said` marks, following the names that it uses."""
    children = list(ast.iter_child_nodes(node))
    if isinstance(node, ast.Constant) and PROSE.search(str(node.value)):
        yield node
    elif isinstance(node, ast.Call) and dotted(node.func) in ("said", "said_of"):
        children = node.keywords
    elif isinstance(node, ast.Name) and node.id not in seen:
        seen = (*seen, node.id)
        children = [value for name, value in scope if name == node.id and is_text(value)]
    for child in children:
        yield from unmarked(child, scope, seen)


def dotted(node):
    is_dotted = isinstance(node, ast.Attribute)
    return f"{dotted(node.value)}.{node.attr}" if is_dotted else getattr(node, "id", "")


def is_text(node):
    return isinstance(node, ast.Constant | ast.JoinedStr | ast.BinOp | ast.IfExp)


def unmarked_in(tree):
    def assigned(nodes):
        plain = [node for node in nodes if isinstance(node, ast.Assign)]
        return [(getattr(node.targets[0], "id", ""), node.value) for node in plain]

    for function in (node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)):
        nodes = list(ast.walk(function))
        raised = {node.exc for node in nodes if isinstance(node, ast.Raise)}
        for call in (node for node in nodes if isinstance(node, ast.Call)):
            name = dotted(call.func)
            if name not in FOR_PROGRAMMERS if call in raised else TELLERS.fullmatch(name):
                yield from unmarked(call, assigned([*tree.body, *nodes]))


def test_every_error_is_raised_with_a_marked_text():
    found = {
        f"{path}:{text.lineno}: {text.value}"
        for path, tree in sources().items()
        if MARKED.match(path) and path != UNMARKED
        for text in unmarked_in(tree)
    }
    assert sorted(found) == [], "mark these with `said`, and run `make docs`"


@pytest.mark.parametrize(
    ("body", "count"),
    [
        ("raise InputError(said('It is bad: {why}', why=why))", 0),
        ("raise TypeError('It is bad.')", 0),
        ("raise InputError(f'{name} is bad.')", 1),
        ("raise InputError(said('Bad: {why}', why=why or 'no reason'))", 1),
        ("text = 'It is bad.'; findings.add('ties', rows, text)", 1),
    ],
)
def test_an_unmarked_text_is_found(body, count):
    assert len(list(unmarked_in(ast.parse(f"def check(): {body}")))) == count


HEADER = "outage_id,feeder,start,end,customers_affected,cause\n"
LOG = (
    HEADER + "A,Norte,2025-03-02 10:00,2025-03-02 12:00,1200,Xyzzy\n"
    "A,Norte,2025-03-02 10:00,2025-03-02 13:00,1,Xyzzy\n"
    "B,Sur,2025-03-20 10:00,2025-03-20 11:00,50,Tree\n"
)


@pytest.fixture(scope="module")
def workspace(tmp_path_factory):
    folder = tmp_path_factory.mktemp("refusals")
    workspace = Workspace(folder / "workspace")
    workspace.ingest(write(folder / "marzo.csv", LOG), customers=2000, covers="2025-03")
    return workspace


def ingesting(text, **options):
    return lambda workspace: workspace.ingest(write("datos.csv", text), **options)


def with_a_bad_network(workspace):
    write(
        "red/sections.csv", "section,feeder,from_node,to_node,length_km,class\nS,N,a,b,-1,Xyzzy\n"
    )
    write("red/loads.csv", "node,customers\nc,Xyzzy\n")
    workspace.ingest(network="red")


def with_bad_settings(_):
    write("otro/relreport.toml", 'customers = -1\nlanguage = "fr"\ntimezone = "Lima"\nrule = 1\n')
    Workspace("otro").inspect(write("datos.csv", LOG))


# Each with a value that has to reach the translation.
REFUSALS = {
    "no file": (lambda workspace: workspace.ingest("nada.csv"), "nada.csv"),
    "no table": (ingesting("%PDF-1.7"), "PDF"),
    "no columns": (ingesting("start,Xyzzy\n2025-03-02 10:00,7\n"), "--map end="),
    "order of dates": (
        ingesting(HEADER + "C,Sur,01/02/2025 10:00,01/02/2025 11:00,5,Tree\n"),
        "--day-first",
    ),
    "bad rows": (ingesting(HEADER + "C,Sur,2025-04-02 10:00,2025-04-02 11:00,x,Tree\n" * 9), '"x"'),
    "option": (ingesting(LOG, cut_by="semanas"), "'semanas'"),
    "predictions": (
        ingesting("feeder,month,SAIFI acumulado\nSur,2025-03,1\n", kind="predictions"),
        "SAIFI",
    ),
    "network": (with_a_bad_network, "length_km"),
    "settings": (with_bad_settings, '"rules"'),
    "question": (lambda workspace: workspace.review("Xyzzy", "no"), "Xyzzy"),
    "answer": (
        lambda workspace: workspace.review(workspace.review()["question"][0], "Xyzzy"),
        "--answer",
    ),
    "step": (lambda workspace: workspace.amend("A", set={"customers_affected": 3}), "1.200"),
    "value": (lambda workspace: workspace.amend("B", set={"customers_affected": -3}), "-3"),
    "rule": (lambda workspace: workspace.amend("B", set={"end": "2025-03-19 10:00"}), ":"),
    "retraction": (lambda workspace: workspace.retract("abril.csv"), "marzo.csv"),
    "uncovered": (lambda workspace: workspace.close("2024-01"), "2025-03"),
    "open questions": (lambda workspace: workspace.close("2025-03", strict=True), "Xyzzy"),
    "no model": (lambda workspace: workspace.validate(), "--network"),
}


@pytest.mark.parametrize("name", REFUSALS)
def test_a_refusal_is_said_without_english(workspace, name, tmp_path, monkeypatch):
    provoke, value = REFUSALS[name]
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError) as raised:
        provoke(workspace)
    assert ENGLISH.search(str(raised.value))
    for language in TRANSLATED:
        text = translated(raised.value, language)
        assert value in text
        without_names = re.sub(r"`[^`]*`|\S*[-_/\\]\S*", "", text)
        assert ENGLISH.findall(without_names) == [], text
