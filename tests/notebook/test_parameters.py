"""Formulas, typed values and parameter files."""

import builtins
import contextlib
import math
import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sdwe_lib.command import parameter_file
from sdwe_lib.notebook import formula, parameters

X, U = np.array([[0.2, 0.7], [1.0, 3.0]]), np.array([[-0.5, 2.0]])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-sin(u)", -np.sin(U)),
        ("(1-u)/(1+u^2)", (1 - U) / (1 + U**2)),
        ("-u^2", -(U**2)),
        ("2^-1^2*x", X[0] / 2),
        (" max(0, y−u)×π\n", np.maximum(0, X[1] - U) * np.pi),
        ("1e-03 + 010 + 1.05", 11.051),
    ],
)
def test_formulas(text, expected):
    np.testing.assert_allclose(formula.function(text, 2, of_u=True)(X, U), expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("__import__('os')", "not allowed"),
        ("u.real", "allows only"),
        ("u if u else u", "allows only"),
        ("True", "allows only"),
        ("1j", "allows only"),
        ("u//2", "allows only"),
        ("sin(*u)", "allows only"),
        ("sin(**u)", "allows only"),
        ("exec(u)", "unknown function"),
        ("sine(u)", "did you mean 'sin'"),
        ("z", "unknown name"),
        ("2u", r"2\*u"),
        ("0,5*u", "comma"),
        ("sin(0,5)", "comma"),
        ("9**9**9", "not finite"),
        ("u + 1/0", "not finite"),
        ("9" * 400, "not finite"),
        ("u+" * 300 + "u", "500 characters"),
        ("-" * 400 + "u", "depth"),
        ("(" * 240 + "u" + ")" * 240, "depth"),
    ],
)
def test_anything_else_is_refused(text, message):
    with pytest.raises(ValueError, match=f"^f = .*{message}"):
        parameters.function("f", text, 2, of_u=True)


def combine(children):
    operators = {"+": np.add, "-": np.subtract, "*": np.multiply}
    return st.builds(
        lambda a, op, b: (f"({a[0]} {op} {b[0]})", operators[op](a[1], b[1])),
        children,
        st.sampled_from(list(operators)),
        children,
    ) | children.map(lambda a: (f"tanh({a[0]})^2", np.tanh(a[1]) ** 2))


LEAVES = st.sampled_from([("u", U), ("y", X[1])]) | st.floats(0, 9).map(lambda c: (repr(c), c))


@given(st.recursive(LEAVES, combine, max_leaves=10))
def test_random_formulas_mean_what_they_say(case):
    np.testing.assert_allclose(formula.function(case[0], 2, True)(X, U), case[1], atol=1e-12)


def by_the_book(tokens, values):
    """A formula's value by recursive descent, with the school rules and without Python's parser."""
    rest = [*tokens, None]

    def total():
        value = product()
        while rest[0] in ("+", "-"):
            value = value + product() if rest.pop(0) == "+" else value - product()
        return value

    def product():
        value = signed()
        while rest[0] in ("*", "/"):
            value = value * signed() if rest.pop(0) == "*" else value / signed()
        return value

    def signed():
        if rest[0] in ("+", "-"):
            return signed() if rest.pop(0) == "+" else -signed()
        base = atom()
        return math.pow(base, rest.pop(0) and signed()) if rest[0] == "^" else base

    def atom():
        token = rest.pop(0)
        if not token.endswith("("):
            return values[token] if token in values else float(token)
        value, _ = total(), rest.pop(0)
        return getattr(math, token[:-1])(value) if token != "(" else value

    return total()


def chains(inner):
    """Tokens joined without brackets, so that only precedence gives them a meaning."""
    joined = st.builds(lambda a, op, b: [*a, op, *b], inner, st.sampled_from("+-*/^"), inner)
    signed = st.builds(lambda sign, a: [sign, *a], st.sampled_from("+-"), inner)
    opened = st.builds(lambda f, a: [f, *a, ")"], st.sampled_from(["(", "atan(", "tanh("]), inner)
    return st.one_of(joined, joined.map(list), signed, opened)


ATOMS = st.sampled_from(["lam", "pi", "2", "3", "0.7", "1.5e-1"]).map(lambda token: [token])
CHAINS = st.recursive(ATOMS, chains, max_leaves=7)
SPELLINGS = {
    "^": ["^", "**"],
    "-": ["-", "−", "–"],
    "*": ["*", "×", "·"],
    "pi": ["pi", "π"],
    "lam": ["lam", "lambda", "λ"],
    "atan(": ["atan(", "arctan (", "arctan("],
    "2": ["2", "2.", "02", "2.0", "2e0", "0.2E+01"],
    "0.7": ["0.7", ".7", "00.70", "7e-01"],
}


def at(text, lam):
    function = formula.of_eigenvalue(text)
    return function(lam) if callable(function) else function


@settings(max_examples=300)
@given(CHAINS, st.randoms(use_true_random=False))
def test_precedence_in_any_spelling(tokens, random):
    try:
        expected = by_the_book(tokens, {"lam": 1.3, "pi": math.pi})
    except (ArithmeticError, ValueError):
        return
    spelled = [random.choice(SPELLINGS.get(token, [token])) for token in tokens]
    typed = "".join(token + random.choice(["", " ", "\t", "\n", "\xa0"]) for token in spelled)
    assert at("".join(tokens), 1.3) == pytest.approx(expected, rel=1e-9, abs=1e-12)
    assert at(typed, 1.3) == at("".join(tokens), 1.3)


def test_time_enters_only_a_force_that_names_it():
    driven = parameters.function("f", "t*y - u", 2, of_u=True)
    np.testing.assert_allclose(driven(3.0, X, U), 3 * X[1] - U)
    np.testing.assert_allclose(formula.function("tanh(u)", 2, True)(x=X, u=U), np.tanh(U))
    with pytest.raises(ValueError, match=r"u0 = .*unknown name 't'"):
        parameters.function("u0", "sin(t)", 2)


def test_conditions():
    assert formula.condition("x <= 0.2", 2)(X).tolist() == [True, False]
    assert formula.condition("max(x, y) > 2*x + 1", 2)(X).tolist() == [False, True]
    with pytest.raises(ValueError, match="exactly one"):
        formula.condition("0 < x < 1", 2)


TOKENS = [*"uxtλπ90.,()+-*^/e:_[]'<= ", "sin", "max", "lambda", "for", "in", "not", "open"]


@pytest.mark.parametrize(
    "read",
    [
        lambda text: formula.function(f"t + {text}", 2, True)(0.5, X, U),
        lambda text: at(text, U),
        lambda text: formula.condition(text, 2)(X),
    ],
    ids=["force", "eigenvalue", "condition"],
)
@settings(max_examples=250)
@given(st.text() | st.lists(st.sampled_from(TOKENS)).map("".join))
def test_any_text_is_arithmetic_or_a_value_error(read, text):
    with (
        pytest.MonkeyPatch.context() as patch,
        contextlib.suppress(ValueError),
        np.errstate(all="ignore"),
    ):
        patch.setattr(builtins, "eval", None)
        patch.setattr(builtins, "exec", None)
        assert np.asarray(read(text)).dtype in (float, bool)


@pytest.mark.parametrize("typed", ["2**-8", "2^-8", "1/256", " 3.90625e-3 ", 2**-8])
def test_numbers(typed):
    assert parameters.positive("step", typed) == 2**-8


def test_counts_lists_and_choices():
    for typed in (1e3, "1e3", "1000", "10^3", "1_000"):
        assert repr(parameters.count("samples", typed)) == "1000"
    for typed in ("[2, 4]", "[2,4]", "2, 2^2", [2.0, "4"], "['2', '4',]"):
        assert parameters.list_of(parameters.count)("modes", typed) == [2, 4]
    assert parameters.count("seed", str(2**70 + 1)) == 2**70 + 1
    assert parameters.scheme("scheme", " AEE") == "aee"
    with pytest.raises(ValueError, match="thousands"):
        parameters.count("samples", "1.000")


@pytest.mark.parametrize(
    "reader", [parameters.number, parameters.count, parameters.list_of(parameters.number)]
)
def test_a_decimal_comma_is_named(reader):
    with pytest.raises(ValueError, match=r"alpha.*comma"):
        reader("alpha", "0,5")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-16-le"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_files_as_editors_save_them(tmp_path, encoding, newline):
    lines = ["# α", "format_version: 1", "step:\t1e-3", "modes: [2, 010]", "f: -sin(u)  # force"]
    (path := tmp_path / "my file.yml").write_bytes(newline.join(lines).encode(encoding))
    assert parameter_file.read(path) == {"step": "1e-3", "modes": ["2", "010"], "f": "-sin(u)"}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"a: 1\na: 2", "line 2: duplicate key"),
        (b"a: {b: 1}", "line 1: expected a name"),
        (b"a: &x [*x]", "line 1: expected a name"),
        (b"a = 1", "name: value"),
        (b"", "name: value"),
        (b"a: [1", "not valid YAML"),
        (b"a: 1 # \xe9\r\nf: \x96u", "line 2.*code page.*UTF-8"),
        (b"a: 1\nb:\xa01", "line 2.*code page"),
        (b"mesh: 'no #\xe9.msh'", "line 1.*code page"),
        (b"mesh: no#\xe9.msh", "line 1.*code page"),
        (b"format_version: 4", "format_version 4"),
        (b"a: " + b"[" * 9000, "not valid YAML"),
        (b"#" * 2**17, "larger than"),
    ],
    ids=range(13),
)
def test_bad_files(tmp_path, content, message):
    (path := tmp_path / "bad.yml").write_bytes(content)
    with pytest.raises(ValueError, match=message):
        parameter_file.read(path)


@pytest.mark.parametrize(
    ("encoding", "comment"),
    [("cp1252", "Dämpfung – 5 µm… l'été"), ("cp1251", "струна"), ("cp932", "表の弦")],
)
def test_a_comment_may_be_in_any_code_page(tmp_path, encoding, comment):
    text = f"# {comment}\r\nf: '-sin(u)'  # {comment}\r\nstep: 1 # {comment}"
    (path := tmp_path / "p.yml").write_bytes(text.encode(encoding))
    assert parameter_file.read(path) == {"f": "-sin(u)", "step": "1"}


def test_a_block_pasted_from_markdown(tmp_path):
    (path := tmp_path / "p.yml").write_text("```yaml\nstep: 1\n```\n")
    assert parameter_file.read(path) == {"step": "1"}


@pytest.mark.parametrize(
    ("given", "version"),
    [
        ({"f": "tan(u)", "modes": ["2", "4"]}, 1),
        ({"f": "sin(t)"}, 2),
        ({"damping": "λ"}, 2),
        ({"scheme": "aee2"}, 2),
        ({"g": "u"}, 3),
        ({"f": "-x*v"}, 3),
        ({"probes": [["1", "2"], ["3", "4"]]}, 3),
    ],
)
def test_a_file_is_written_in_the_lowest_version_that_holds_it(tmp_path, given, version):
    parameter_file.write(path := tmp_path / "p.yml", given)
    assert path.read_text("utf-8").startswith(f"format_version: {version}\n")
    assert parameter_file.read(path) == given


def test_a_mesh_is_found_beside_its_file_and_travels_with_the_results(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for folder in ("in/meshes", "out"):
        Path(folder).mkdir(parents=True)
    Path("in/meshes/drum.msh").write_text("the mesh")
    Path("in/p.yml").write_text("mesh: meshes/drum.msh")
    parameter_file.write(Path("out/parameters.yml"), parameter_file.read(Path("in/p.yml")))
    shutil.rmtree("in")
    again = parameter_file.read(Path("out").rename("moved") / "parameters.yml")
    assert Path(again["mesh"]).read_text() == "the mesh"
