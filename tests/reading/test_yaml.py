import pytest

from invlab.reading.documents import read_yaml

STUDY = "# 東京\nexperiments:\n  one:\n    grid:\n      price_1:\n        - 1\n        - 2\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp932"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_encodings_line_ends_and_places(save, encoding, end):
    path = save(STUDY.replace("\n", end), "study.yaml", encoding)
    document = read_yaml(path)
    assert document.data == {"experiments": {"one": {"grid": {"price_1": [1, 2]}}}}
    keys = ("experiments", "one", "grid", "price_1", 1)
    assert document.place(*keys) == f"{path}, line 7, experiments.one.grid.price_1[1]"
    assert document.place("experiments", "one", "model") == f"{path}, line 3, experiments.one.model"


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1e-3", 0.001),
        ("1.0e3", 1000.0),
        ("12", 12),
        ("12.0", 12.0),
        ("010", 10),
        ("[true, FALSE]", [True, False]),
        ("[no, none, on]", ["no", "none", "on"]),
        ("[1,2,3]", [1, 2, 3]),
        ("[0.5,1, 2]", [0.5, 1, 2]),
        ("1:30", "1:30"),
        ("2024-01-05", "2024-01-05"),
        ("'12'", "12"),
        ("!!str 12", "12"),
        ("", None),
        ("{2024: 1}", {"2024": 1}),
        ("3\t# a tab before a comment", 3),
        ("\t3", 3),
        ("\n\u00a0\u00a0b:\u30001\n\t\n", {"b": 1}),
    ],
)
def test_values_keep_their_types(save, text, value):
    assert repr(read_yaml(save(f"a: {text}\n")).data) == repr({"a": value})


def test_anchors_and_merges(save):
    data = read_yaml(save("---\na: &base {x: 1, y: 2}\nb:\n  y: 3\n  <<: *base\nc: *base\n---\n")).data
    assert data == {"a": {"x": 1, "y": 2}, "b": {"x": 1, "y": 3}, "c": {"x": 1, "y": 2}}


@pytest.mark.parametrize(
    ("text", "parts"),
    [
        ("a:\n  b: 1\n  b: 2\n", ["line 3, a.b", "twice", "line 2"]),
        ("a:\n\tb: 1\n", ["line 2", "tab"]),
        ("a:\n\u3000b: 1\n", ["line 2", "full-width"]),
        ("a: 1\nb： 2\nc: 3\n", ["line 2", "colon"]),
        ("a: 1\nb:2\nc: 3\n", ["line 2", "space follows each colon"]),
        ("", ["empty"]),
        ("# only a comment\n", ["empty"]),
        ("a: [1, .nan]\n", ["line 1, a[1]", "NaN"]),
        ("a: -.inf\n", ["infinity"]),
        ("a: 1e999\n", ["infinity"]),
        ("a: [0,5, 1,5]\n", ["0,5 is ambiguous"]),
        ("a: [1,000]\n", ["1,000 is ambiguous"]),
        ("a: [1, 2\nb: 3\n", ["line 1", "bracket"]),
        ("a: 'x\nb: 3\n", ["line 1", "quote"]),
        ('a: "C:\\Users\\me"\n', ["backslash"]),
        ("a: 1\n---\nb: 2\n", ["line 3", "second document"]),
        ("a: &x [*x]\n", ["alias"]),
        ("a: !!python/name:os.getcwd\n", ["tag"]),
        ("[1]: 2\n", ["key"]),
    ],
)
def test_refusals(save, refusal, text, parts):
    path = save(text)
    refusal(lambda: read_yaml(path), str(path), *parts)
