import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import names_in, random_structure, spell, subsets, works

import jaxmask as jm
from jaxmask.structure import failure_diagram, parse, symmetries

structures = st.builds(
    lambda seed, size: random_structure(np.random.default_rng(seed), list("ABCDEF"[:size])),
    st.integers(0, 10**6),
    st.integers(1, 6),
)


def minimal(sets):
    return {one for one in sets if not any(other < one for other in sets)}


@given(structures)
def test_minimal_sets_match_enumeration(structure):
    names, parsed = frozenset(names_in(structure)), parse(spell(structure))
    paths, cuts = parsed.minimal_path_sets(), parsed.minimal_cut_sets()
    assert set(paths) == minimal([up for up in subsets(names) if works(structure, up)])
    assert set(cuts) == minimal([down for down in subsets(names) if not works(structure, names - down)])
    assert len(set(paths)) == len(paths) and [len(cut) for cut in cuts] == sorted(map(len, cuts))


@settings(max_examples=40)
@given(structures)
def test_signature_matches_every_order_of_failure(structure):
    names = names_in(structure)
    fatal = [
        next(i for i in range(len(names)) if not works(structure, order[i + 1 :]))
        for order in itertools.permutations(names)
    ]
    np.testing.assert_allclose(
        parse(spell(structure)).signature(), np.bincount(fatal, minlength=len(names)) / len(fatal)
    )


@settings(max_examples=60)
@given(structures, st.lists(st.integers(0, 1), min_size=6, max_size=6))
def test_exchangeable_components_match_every_relabelling(structure, colours):
    names = names_in(structure)
    colour, working = dict(zip(names, colours, strict=False)), {up for up in subsets(names) if works(structure, up)}
    orbits = {name: {name} for name in names}
    for order in itertools.permutations(names):
        to = dict(zip(names, order, strict=True))
        if all(colour[a] == colour[b] for a, b in to.items()) and all(
            frozenset(map(to.get, up)) in working for up in working
        ):
            for name in names:
                orbits[name].add(to[name])
    twins, relabellings = symmetries(failure_diagram((parse(spell(structure)),), tuple(names)), colours[: len(names)])
    reached = [np.isin(twins, twins[relabellings[:, j]]) for j in range(len(names))]
    assert [set(itertools.compress(names, own)) for own in reached] == list(orbits.values())


def test_bridge_has_its_textbook_sets_and_signature():
    bridge = jm.bridge(*"abcde")
    assert bridge.minimal_path_sets() == [set("ad"), set("be"), set("ace"), set("bcd")]
    np.testing.assert_allclose(bridge.signature(), [0, 0.2, 0.6, 0.2, 0])


def test_large_structures_are_not_enumerated():
    assert jm.k_of_n(50, *range(100)).signature()[50] == 1
    assert len(jm.k_of_n(3, *range(30)).minimal_path_sets()) == math.comb(30, 3)
    pairs = jm.series(*(jm.parallel(f"a{i}", f"b{i}") for i in range(25)))
    assert len(pairs.minimal_cut_sets()) == 25
    assert pairs.signature()[1] == pytest.approx(1 / 49)
    with pytest.raises(jm.DataError, match="minimal sets"):
        pairs.minimal_path_sets()


def test_python_and_text_build_the_same_structure():
    built = jm.series("fuel pump", jm.k_of_n(2, 1, 2, 3), jm.paths({"B", "A"}, ["C"]), jm.cuts({'6" pipe'}))
    assert parse("""Series( 'fuel pump',k_of_n(2,1,2,3), paths({A,B},{C}), cuts({"6"" pipe"}))""") == built
    assert built.components == ("fuel pump", "1", "2", "3", "A", "B", "C", '6" pipe')


@given(st.lists(st.text(st.characters(exclude_characters="|@"), min_size=1).filter(str.strip), min_size=1, max_size=4))
def test_any_name_survives_printing(names):
    structure = jm.parallel(*names)
    assert parse(str(structure)) == structure


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("series(A, B", "found the end"),
        ("series(A B)", '"B" at character 10'),
        ("series(A,, B)", "expected a name"),
        ("series()", "expected a name"),
        ("", "expected a name"),
        ("seires(A)", 'Did you mean "series"'),
        ("k_of_n(4, A, B)", 'k = "4" and 2 parts'),
        ("k_of_n(A, B)", 'k = "A"'),
        ("bridge(A, B)", "Give five"),
        ("paths(A, B)", "a set such as"),
        ("series(A))", "expected the end"),
        ('series("A, B)', "character 8"),
        ("__import__('os').getcwd()", "not a kind of structure"),
        pytest.param("series(" * 5000 + "A" + ")" * 5000, "deeper than the limit", id="deep"),
        pytest.param(f"series({', '.join(map(str, range(501)))})", "limit of 500", id="wide"),
    ],
)
def test_malformed_expressions_are_explained(text, message):
    with pytest.raises(jm.DataError, match=message):
        jm.Model(text, jm.Weibull)


@settings(max_examples=400)
@given(st.lists(st.sampled_from(["series(", "k_of_n(", "paths(", *"(){},,AB12\"' |@"]), max_size=12).map("".join))
def test_any_text_parses_or_is_refused(text):
    try:
        structure = parse(text)
    except jm.DataError as error:
        assert str(error).startswith("structure")
    else:
        assert parse(str(structure)) == structure


def test_the_largest_structure_compiles():
    wide = jm.parallel(jm.series(*range(499)), 499)
    assert len(wide.minimal_cut_sets()) == 499
    assert len(jm.series(jm.parallel(*range(500)), 499).minimal_path_sets()) == 1
