import pytest

import jaxswarm as js
from jaxswarm.tables.published.compare import compare


@pytest.fixture(scope="module")
def data():
    problems = [js.problems.get(name, 2) for name in ("sphere", "schwefel_2_26")]
    return js.Study({"ring": "inertia", "My PSO": "inertia"}, problems, trials=3, max_iters=2).run()


def published(data, tmp_path, text, encoding="utf-8", **options):
    (tmp_path / "table.csv").write_bytes(text.encode(encoding))
    cells, notes = compare(data, tmp_path / "table.csv", **options)
    return {
        (one.variant, one.function, one.statistic): one.published for one in cells.itertuples()
    }, notes


LONG = "algorithm,function,mean,sd\nring,sphere,1.2E-03,4e-4\nMy PSO,schwefel_2_26,15.5,\n"
WIDE = "Table 2; results\n\n;;\nFunction;RING;my_pso\n"
WIDE += "Sphere;1,2E\u221203 ± 4e-4;\u2013\n;;\nSchwefel 2.26;;15,5\n"


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        *((LONG, encoding) for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le")),
        ("sep=;\r\n" + LONG.replace(",", ";").replace(".", ",").upper(), "utf-8"),
        (WIDE, "utf-8"),
        (WIDE.replace("\u2212", "-").replace(";", "\t"), "cp1252"),
        (",sphere,schwefel_2_26\nring,1.2\u00d710\u207b³ (4e-4),n/a\nMy PSO,,15.5*\n", "utf-8"),
        ("f,ring mean,ring (sd),My PSO\nsphere,0.0012,0.0004\nschwefel_2_26,,,15.5\n", "utf-8"),
        (
            "function,stat,ring,My PSO\nsphere,Mean,0.0012\n,Std. "
            "Dev.,0.0004\nschwefel_2_26,avg,,15.5\n",
            "utf-8",
        ),
    ],
)
def test_every_form_of_a_table_reads_the_same(data, tmp_path, text, encoding):
    assert published(data, tmp_path, text, encoding)[0] == {
        ("ring", "sphere", "mean_error"): 1.2e-3,
        ("ring", "sphere", "sd_error"): 4e-4,
        ("My PSO", "schwefel_2_26", "mean_error"): 15.5,
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("function;ring\nsphere;1.234\n", "line 2, column 'ring'.*decimals or thousands"),
        ('function,ring\nsphere,"1,234"\n', "line 2, column 'ring'.*decimals or thousands"),
        ("function;ring\nsphere;1,5\nschwefel_2_26;2.5\n", "line 3, column 'ring'.*decimal sign"),
        ("function,ring\nsphere,1,5\n", "line 2: more cells"),
        ("function,ring\nsphere,<1e-8\n", "line 2, column 'ring'.*not a number"),
        ("function,ring\nsphere,1\nsphere,2\n", "line 3.*contradicts.*line 2"),
        ("function,ring\nschwefel_2_26,-837.9\n", "line 2.*--values"),
        ("function,ring\nshpere,1\n", "the nearest is 'sphere'"),
        ("hello\n", "no header"),
    ],
)
def test_what_is_ambiguous_names_its_cell(data, tmp_path, text, message):
    with pytest.raises(ValueError, match=message):
        published(data, tmp_path, text)


def test_options_settle_it_and_the_rest_is_noted(data, tmp_path):
    text = "function;ring;other\nschwefel_2_26;-1.234;1\nackley;1;1\n"
    cells, notes = published(data, tmp_path, text, decimal="comma", values=True)
    assert cells == {("ring", "schwefel_2_26", "mean_best"): -1234}
    assert {"Columns not used: other.", "The study has no function 'ackley'."} < set(notes)
    assert any(note.startswith("Below the function's minimum") for note in notes)


@pytest.mark.parametrize(
    ("printed", "verdict"),
    [("502.0", "consistent"), ("505.0", "close"), ("560.0", "differs"), ("2.0", "differs")],
)
def test_values_are_judged_on_their_errors(study, tmp_path, printed, verdict):
    (tmp_path / "table.csv").write_text(f"function,ring\nsphere,{printed} ± 1.0\n", "utf-8")
    cells, _ = compare(study(minimum=500.0), tmp_path / "table.csv", values=True)
    assert cells.verdict.tolist() == [verdict, "consistent"]
    assert cells.published[0] == float(printed) and cells.measured.tolist() == [502, 1]


@pytest.mark.parametrize(("printed", "is_hinted"), [("502", True), ("2", False)])
def test_errors_that_look_like_values_get_a_hint(study, tmp_path, printed, is_hinted):
    text = f"function,ring\nsphere,{printed}\n"
    assert ("--values" in " ".join(published(study(minimum=500.0), tmp_path, text)[1])) == is_hinted
