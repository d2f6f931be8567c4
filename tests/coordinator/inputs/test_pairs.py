from collections import Counter
from itertools import permutations
from pathlib import Path

import openpyxl
import pytest

import thetaroute
from thetaroute._inputs.pairs import select_pairs

ABC = {"a": (0, 0), "b": (1, 2), "c d": (2, 0), "twin": (0, 0)}


def pairs_of(points, source, seed=0):
    topology = thetaroute.build(points)
    chosen = select_pairs(source, seed, topology.ids, topology._graph.resolve)
    listed = list(chosen)
    assert chosen.total == len(listed)
    return listed


def from_file(content):
    Path("pairs.txt").write_text(content)
    return pairs_of(ABC, "pairs.txt")


@pytest.mark.parametrize("size", [1, 2, 3, 17])
def test_all_is_every_ordered_pair_once(size):
    assert sorted(pairs_of(f"grid:{size}", "all")) == sorted(permutations(map(str, range(size)), 2))


def test_the_default_is_all_pairs_on_small_inputs_and_a_sample_on_large_ones():
    assert len(set(pairs_of("grid:100", None))) == 9900
    assert len(set(pairs_of("grid:101", None))) == 10_000


def test_a_sample_follows_its_seed_and_a_larger_one_extends_it():
    assert pairs_of("grid:50", "20", seed=3) == pairs_of("grid:50", 90, seed=3)[:20]
    assert pairs_of("grid:50", 20, seed=3) != pairs_of("grid:50", 20, seed=4)


def test_a_sample_repeats_no_pair_before_it_has_sent_all():
    assert Counter(pairs_of("grid:7", 3 * 42)) == dict.fromkeys(pairs_of("grid:7", "all"), 3)


def test_a_sample_is_even():
    sample = pairs_of("grid:1000", 50_000)
    cells = Counter((int(source) // 100, int(target) % 10) for source, target in sample)
    chi_square = sum((count - 500) ** 2 / 500 for count in cells.values())
    assert len(cells) == 100
    assert chi_square < 149  # The 99.9th percentile at 99 degrees of freedom.


@pytest.mark.parametrize(
    "content",
    [
        "a,b\nc d,a\n",
        '# two\na b\n\n"c d" twin',
        "Source;Target\na;b\nc d;a\n",
        "target\tsource\nb\ta\na\tc d\n",
        "# target source\nb,a\na,c d\n",
        'Pairs to try, March\n\na b\n"c d" a # last\n',
        "sep=;\nExported;today\n;Target ID;Source ID\n;b;a\n;;\n;a;c d\n",
        "Pairs,,\n,a,b\n,c d,a\n",
        "source,target\na,b\nsource,target\nc d,a\n",
        "note,from,to,weight\nfirst,a,b,2\n,c d,a,\n",
    ],
)
def test_a_file_of_pairs(content):
    assert from_file(content) == [("a", "b"), ("c d", "a")]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a b\nb z\n", "pairs.txt:2: no vertex has the id 'z'"),
        ("y z\na b\n", "pairs.txt:1: no vertex has the id 'y'"),
        ("a\na b\n", "pairs.txt:1: expected a source and a target"),
        ("u,v,w\na,b,1\n", "pairs.txt:1: expected a source and a target"),
        ("a b a\n", "pairs.txt:1: expected a source and a target"),
        ("source,target\n", "pairs.txt:1: there are no pairs"),
    ],
)
def test_a_bad_file_of_pairs(content, message):
    with pytest.raises(thetaroute.InputError, match=message):
        from_file(content)


@pytest.mark.parametrize(
    ("saved_as", "given"), [("utf-16", None), ("cp1251", "cp1251"), ("utf-8", "cp1251")]
)
def test_an_encoding_is_for_a_file_of_pairs_that_is_not_unicode(saved_as, given):
    topology = thetaroute.build({"дом": (0, 0), "сад": (1, 1)})
    Path("pairs.txt").write_text("сад;дом\n", encoding=saved_as)
    chosen = select_pairs("pairs.txt", 0, topology.ids, topology._graph.resolve, given)
    assert list(chosen) == [("сад", "дом")]


def test_pairs_on_a_sheet_keep_their_row_numbers():
    book = openpyxl.Workbook()
    book.active.append(["id", "x", "y"])
    sheet = book.create_sheet()
    for row in (["Pairs; the first try"], [], ["target", "source"], ["c d", "twin"]):
        sheet.append(row)
    book.save("book.xlsx")
    assert pairs_of(ABC, "book.xlsx") == [("a", "c d")]
    sheet.append(["a", 7])
    book.save("book.xlsx")
    with pytest.raises(thetaroute.InputError, match=r"book\.xlsx:5: no vertex has the id '7'"):
        pairs_of(ABC, "book.xlsx")


def test_all_pairs_have_a_limit():
    assert select_pairs("all", 0, range(100_000), str).total == 9_999_900_000
    with pytest.raises(thetaroute.InputError, match="limit of 10,000,000,000: send a sample"):
        select_pairs("all", 0, range(100_001), str)


def test_an_accent_matches_however_it_is_encoded():
    points = {"\u00e9": (0, 0), "o\u0308": (1, 1)}
    assert pairs_of(points, [("e\u0301", "\u00f6")]) == [tuple(points)]


@pytest.mark.parametrize("source", [0, "-5", 2.5, True, ["ab"], [("a", 1)], [("a", "b", "a")]])
def test_bad_pairs(source):
    with pytest.raises(thetaroute.InputError):
        pairs_of(ABC, source)
