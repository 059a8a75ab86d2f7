"""Counts from hardware: the forms of file, the round trip through a placement, and refusals."""

import csv
import json
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import quditir
from quditir import QuditirError, parse, read_counts

SMALL = parse("qudit<3> q[3]; aux<2> a; observe n = P<1> q[2] + 2 * P<2> q[0];")
CHECKED = parse(
    "qudit<3> q[2]; dit<3> m; measure q[0] -> m; postselect m=0; observe n = P<1> q[1];"
)
SHOTS = {"0010": 3, "2000": 1, "0001": 2}
GRID = """format = 1
name = "wide"
sites = 12
dimension = 4
couplings = "adjacent"
level_pairs = "all"
entangler = "gcx"
"""


@pytest.fixture
def read(tmp_path):
    def run(text, circuit=SMALL, **options):
        (tmp_path / "lab").write_text(text)
        return read_counts(circuit, tmp_path / "lab", **options)

    return run


def rows(form, end="\n"):
    return end.join(form(word, count) for word, count in SHOTS.items())


def each_shot(form):
    return [form(word) for word in Counter(SHOTS).elements()]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (json.dumps(SHOTS), {}),
        ("word,count,notes\n" + rows(lambda w, n: f"{w},{n:e},"), {}),
        (json.dumps({"backend": "trap", "counts": SHOTS}), {}),
        (json.dumps({word[::-1]: n for word, n in SHOTS.items()}), {"reverse": True}),
        (json.dumps(list(SHOTS.items())), {}),
        (json.dumps(each_shot(str)), {}),
        (json.dumps(each_shot(lambda word: list(map(int, word)))), {}),
        (json.dumps([{"count": n, "word": word} for word, n in SHOTS.items()]), {}),
        ("Run 5\n\nCount;Word\n" + rows(lambda w, n: f"{n};'{w}"), {}),
        (rows(lambda w, n: f'"({", ".join(w)})",{n}'), {}),
        (rows(lambda w, n: f"{int(w)},{n}"), {"pad": True}),
        (rows(lambda w, n: "\t".join([*w, str(n)])), {}),
        ("a,q[2],q[1],q[0],count\n" + rows(lambda w, n: ",".join([*w[::-1], str(n)])), {}),
        ("ion1,ion2,ion3,ion4\n" + "\n".join(each_shot(",".join)), {}),
        ("0,1,2,3\n" + "\n".join(each_shot(",".join)), {}),
        ("\n".join(each_shot(lambda w: " ".join(w[::-1]))), {"reverse": True}),
    ],
)
def test_every_form_gives_the_same_record(read, text, options):
    record, values = read(text, postselect=True, source=SMALL, **options), [1, 1, 1, 2]
    assert record["observables"]["n"] == pytest.approx(np.mean(values))
    assert record["errors"]["n"] == pytest.approx(np.std(values, ddof=1) / 2)
    assert record["noisy"]["observables"]["n"] == pytest.approx(5 / 6)
    assert (record["shots"], record["kept"]) == (6, 4 / 6)


@pytest.mark.parametrize(
    ("text", "line", "message"),
    [
        ("word,count\n2000,1\n10,3", 3, "leading zeros, --pad"),
        ("word,count\n1.2E+03,1", 2, "spreadsheet has made the number"),
        ('{"0000": 1,\n"00000": 1}', 2, "5 levels, not 4: the circuit has 4 sites"),
        ('["0000",\n"0002"]', 2, "a has the levels 0 to 1, not 2"),
        ('{"0000": 1,\n"0000": 2}', 2, "occurs twice"),
        ('{"0000": 0.5}', 1, "not a whole number"),
        ("0000;1.000", 1, "thousands"),
        ("O010,3\n0000,4", 1, "not a word"),
        ("t,word,count\n1,0000,3", 1, "column 't' does not fit"),
        ("q[0],q[1],q[2]\n0,0,0", 1, "no column is a"),
        ("0,0,0,0,1\n0,0,0,0,2", 1, "may or may not be a count"),
        ("0000,1\n0010", 2, "1 column"),
        ("# a remark\n0000,1\n#N/A,3", 3, "not a word"),
        ("word,count", 1, "no shot in"),
        ('{"0001": 9}', 1, "no shot is kept: of 9 shots, 9 have an auxiliary"),
    ],
)
def test_a_file_that_does_not_fit_is_refused_at_its_place(read, text, line, message):
    with pytest.raises(QuditirError, match=f"lab:{line}:.*{message}"):
        read(text, postselect=True, source=SMALL)


def test_levels_of_ten_and_more_need_separators(read):
    wide = parse("qudit<12> q[2]; observe n = P<11> q[0];")
    assert read('{"11,0": 1, "1,10": 3}', wide)["observables"] == {"n": 0.25}
    assert read("11,0,1\n1,10,3", wide)["observables"] == {"n": 0.25}
    with pytest.raises(QuditirError, match="needs commas"):
        read('{"11": 4}', wide)


def test_digits_decide_the_checks_of_the_circuit(read):
    for text in ('{"010": 1, "000": 3, "111": 4}', "m,q0,q1,n\n0,0,1,1\n0,0,0,3\n1,1,1,4"):
        record = read(text, CHECKED)
        assert (record["observables"], record["kept"]) == ({"n": 0.25}, 0.5)
    with pytest.warns(UserWarning, match="have no digits"):
        assert read('{"01": 1, "11": 1}', CHECKED)["kept"] == 1
    with pytest.raises(QuditirError, match="either the digits or their leading zeros"):
        read("10,4\n11,2", CHECKED)
    twice = parse("qudit<2> q; dit<2> m; repeat 2 { measure q -> m; postselect m=0; }")
    with pytest.warns(UserWarning, match="overwritten"):
        assert read('{"0 0": 3, "1 1": 1}', twice)["kept"] == 0.75


@pytest.fixture(scope="module")
def routed(tmp_path_factory):
    """A face on a line of wider sites, and the chance of each word on those sites."""
    device = tmp_path_factory.mktemp("device") / "wide.toml"
    device.write_text(GRID)
    source = parse("""param t = 0.9; qudit<3> link[4], outer[4]; plaquette(t) link ctrl outer;
        observe energy = t * casimir(link); observe mixed = Z<1,0> link[1] * P<0> outer[2];
        observe spread = variance(casimir(link)); observe back = initial();
        observe turn = X<0,1> link[0];""")
    circuit = quditir.PassManager("default", target=str(device)).run(source)
    assert list(circuit.outputs.values()) != list(circuit.wires[:8])
    result = quditir.simulate(circuit)
    return (
        source,
        circuit,
        result.probabilities(circuit.wires),
        quditir.simulate(quditir.PassManager("default").run(source)).observables,
    )


@pytest.mark.parametrize("write", [quditir.to_qir, quditir.to_qasm, quditir.to_json])
def test_the_round_trip_through_a_placement(routed, write):
    source, circuit, chances, ideal = routed
    counts = {word: round(chance * 1e12) for word, chance in chances.items()}
    good = sum(counts.values())
    place = {site: at for at, site in enumerate(circuit.wires)}
    link = place[circuit.outputs[source.wires[0]]]
    spare = next(at for site, at in place.items() if site not in circuit.outputs.values())
    for at, level in ((link, 1), (link, 3), (spare, 1)):  # a charge, a leak, a stray
        counts["0" * at + str(level) + "0" * (len(place) - at - 1)] = good // 3
    record = read_counts(parse(write(circuit)), counts, source=source, postselect=True)
    assert record["kept"] == pytest.approx(0.5)
    assert record["unmeasured"] == {"turn": "its X changes levels"}
    assert record["observables"] == pytest.approx({n: ideal[n] for n in ideal if n != "turn"})


def test_the_errors_have_the_right_coverage(routed):
    _, circuit, chances, ideal = routed
    bare, random, inside = replace(circuit, body=(), definitions=()), np.random.default_rng(0), 0
    for _ in range(300):
        record = read_counts(bare, dict(zip(chances, random.multinomial(400, [*chances.values()]))))
        inside += (
            abs(record["observables"]["energy"] - ideal["energy"]) < record["errors"]["energy"]
        )
    assert 0.6 < inside / 300 < 0.76


def test_a_flat_circuit_takes_other_values_only_from_its_source():
    source = parse("param g = 1; qudit<2> q; observe n = g * P<1> q;")
    flat, counts = parse(quditir.to_qasm(source, {"g": 3})), {"1": 2}
    assert read_counts(flat, counts, source=source)["observables"] == {"n": 3}
    assert read_counts(flat, counts, {"g": 5}, source=source)["observables"] == {"n": 5}
    with pytest.raises(QuditirError, match="give --source"):
        read_counts(flat, counts, {"g": 5})
    with pytest.raises(QuditirError, match="differ in the wire"):
        read_counts(flat, counts, source=SMALL)


def test_a_sweep_of_files_is_tabled_and_drawn(quditc):
    Path("c.qir").write_text(
        "param t; qudit<2> q; aux<2> a; evolve(t/2) X<0,1> q; observe n = P<1> q;"
    )
    for t, ones in ((1, 2), (2, 6)):
        counts = {"10": ones, "00": 8 - ones, "11": 2}
        Path(f"{t}.json").write_text(json.dumps({"params": {"t": t}, "counts": counts}))
    words = "counts", "c.qir", "1.json", "2.json", "--source", "c.qir", "--postselect", "--exact"
    found = json.loads(quditc(*words, "--json", "--plot", "p.svg")[0])
    assert [record["observables"]["n"] for record in found] == [0.25, 0.75]
    assert found[1]["exact"]["n"] == pytest.approx(np.sin(1) ** 2)
    assert all(label in Path("p.svg").read_text() for label in ("noisy", "post-selected", "ideal"))
    assert "each of 2 files" in quditc(*words, "--sweep", "t=1", status=2)[1]


def test_a_table_of_counts_ends_with_the_values_of_all_shots(quditc):
    Path("c.qir").write_text("qudit<2> q; aux<2> a; observe n = P<1> q;")
    Path("c.json").write_text(json.dumps({"10": 2, "00": 6, "11": 2}))
    words = "counts", "c.qir", "c.json", "--source", "c.qir", "--csv"
    [plain] = csv.DictReader(quditc(*words)[0].splitlines())
    [selected] = csv.DictReader(quditc(*words, "--postselect")[0].splitlines())
    assert list(selected) == [*plain, "noisy:n", "noisy_error:n"]
    assert (float(selected["n"]), float(selected["noisy:n"])) == (0.25, 0.4)
    assert selected["noisy_error:n"] == plain["error:n"]


def test_a_simulated_table_ends_with_the_values_of_all_shots(quditc):
    Path("n.qir").write_text("""param p; qudit<2> q; aux<2> a;
        bitflip<0,1>(p) a; x<0,1> q ctrl a=1; observe n = P<1> q;""")
    words = "run", "n.qir", "--sweep", "p=0:0.25:0.25", "--postselect"
    plain = next(csv.DictReader(quditc(*words, "--csv")[0].splitlines()))
    rows = list(csv.DictReader(quditc(*words, "--csv", "--plot", "p.svg")[0].splitlines()))
    assert list(rows[0]) == [*plain, "noisy:n", "noisy_error:n"]
    assert [float(row["n"]) for row in rows] == pytest.approx([0, 0])
    assert [float(row["noisy:n"]) for row in rows] == pytest.approx([0, 0.25])


def test_a_simulated_sweep_is_drawn_before_and_after_post_selection(quditc):
    Path("n.qir").write_text("""param t; qudit<2> q; aux<2> a; evolve(t) X<0,1> q;
        bitflip<0,1>(0.25) a; x<0,1> q ctrl a=1; observe n = P<1> q;""")
    words = "--sweep", "t=0:1:1", "--postselect", "--trajectories", 400, "--seed", 1, "--json"
    first, _ = json.loads(quditc("run", "n.qir", *words, "--plot", "p.svg")[0])
    assert first["observables"]["n"] == pytest.approx(0)
    assert first["noisy"]["observables"]["n"] == pytest.approx(1 - first["kept"])
    assert 0.15 < 1 - first["kept"] < 0.35 and "(noisy)" in Path("p.svg").read_text()
