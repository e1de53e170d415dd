import hashlib
import json
import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from click.testing import CliRunner
from synthetic import dataset

import jaxswarm as js
from jaxswarm.cli.main import main
from jaxswarm.problems.cec.protocols import CEC2017, CEC2022
from jaxswarm.report.cec_report import score_section
from jaxswarm.study.dataset import CELL, check_finished


def study(functions=("sphere", "ackley"), dims=10, minimum=0.0, label="ours", trials=3, **attrs):
    count = len(functions)
    errors = np.arange(1.0, 1 + count * trials).reshape(1, count, trials)
    data = dataset(errors, [label], list(functions)).assign_attrs(attrs)
    return data.assign_coords(
        dim=("problem", np.broadcast_to(dims, count)),
        minimum=("problem", np.broadcast_to(minimum, count)),
    )


def described(data, **entry):
    problems = {
        name: {"label": name, "function": name, "dim": 10, "definition": "low=0, name="} | entry
        for name in data.problem.values.tolist()
    }
    whole = {"algorithms": dict.fromkeys(data.algorithm.values, "one"), "problems": problems}
    return data.assign_attrs(specification=json.dumps(whole), precision="float64")


def entrant(protocol, numbers=(1,)):
    data = study([f"{protocol.name}_f{n}" for n in numbers], trials=2, protocol=protocol.name)
    counts = protocol.readings(10)
    return data.assign(
        readings=((*CELL, "reading"), np.repeat(data.error.values[..., None], len(counts), -1)),
        floor_nfev=data.error * np.nan,
    ).assign_coords(reading_nfev=(("problem", "reading"), [counts] * len(numbers)))


def errors(data, algorithm, problem):
    cell = data.sel(algorithm=algorithm, problem=problem)
    return cell.error.values[cell["present"].values].tolist()


@pytest.fixture
def table(tmp_path):
    def write(text, name="rival.csv"):
        (tmp_path / name).write_text(text.replace(" / ", "\n"))
        return tmp_path / name

    return write


@pytest.mark.parametrize(
    "text",
    [
        "algorithm,function,dim,trial,error / de,sphere,10,0,0.5 / de,sphere,10,1,1500",
        "My runs / Method;Problem;D;Run;Final error / de;Sphere;10;1;0,5 / de;Sphere;10;2;1,5E+03",
        "algorithm,problem,error / de,sphere_10d,.5 / de,sphere_30d,9 / de,sphere_10d,1500",
        "alg,func,dim,fitness / de,sphere,10,100.5 / alg,func,dim,fitness / de,sphere,10.0,1600",
        "algorithm function dim error / de sphere 10 0.5 / de sphere 30 7 / de sphere 10 1500",
    ],
)
def test_a_table_is_read_however_it_is_spelled(table, text):
    joined = js.join(study(minimum=100.0), table(text))
    assert errors(joined, "de", "sphere") == [0.5, 1500]
    assert errors(joined, "ours", "ackley") == [4, 5, 6]
    assert js.stats.summary(joined).trials.tolist() == [3, 2, 3]
    assert "It has no trials on: ackley" in joined.join_cautions
    check_finished(joined)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("function,dim,error / sphere,30,1", "no problem in common.*in 30 dimensions: sphere"),
        ("function,dim,error / sphere,10,", "line 2: the trial has no result"),
        ("function,dim,error / sphere,10,-3", "line 2: the error -3 is negative"),
        ("function,dim,value / sphere,10,3", "below 100, the minimum of sphere"),
        ("function,dim,error / sphere,10,1,5", "line 2 has 4 cells"),
        ("function,dim,error / sphere,10,soon", "line 2: cannot read the error 'soon'"),
        ("function;dim;error / sphere;10;1,234", "decimals or thousands"),
        ("function,run,error / sphere,1,1 / Sphere,1,2", "line 3: trial 1 .* twice"),
        ("function,dim,error / sphere,10,1 / sphere,,2", "line 3: the dimension is missing"),
        ("function,dim,error / sphere_30d,10,1", "sphere_30d has the dimension 10"),
        ("function,minimum,error / sphere,0,1", "its minimum is not the study's"),
        ("function,mean,std / sphere,1,2", "jaxswarm compare"),
        ("function,error / F1,1", "--map F1=sphere"),
        ("function,error,nfev / sphere,0.5,2.000", "nfev '2.000'.*decimals or thousands"),
        ("function,error", "no trials"),
    ],
)
def test_a_faulty_table_is_refused_with_its_cause(table, text, cause):
    with pytest.raises(ValueError, match=cause):
        js.join(study(minimum=100.0), table(text))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("milestone,error / 1,2e9 / 50,8e4 / 100,3 / 1,2e9 / 50,8e4 / 100,4", "log.*'milestone'"),
        ("FEs,error / 100,9 / 200,9 / 300,2", "log.*'nfev'"),
        ("seconds,error / 0.5,9 / 1.5,2 / 0.4,8 / 1.2,1", "log.*'seconds'"),
        ("Generation,value / 1,9 / 2,12 / 3,2", "log.*'Generation'"),
        ("evals,error / 10,90 / 10,8 / 20,50 / 20,4", "log.*'nfev'"),
        ("swarm,error / small,1 / small,2 / large,9 / large,8", "log.*'swarm'"),
        ("run,iter,error / 1,1,9 / 1,2,3", "trial 1 .* twice"),
        ("Best,Worst,Mean,Std / 0.5,900,150,80", "'Worst' suggests a summary.*jaxswarm compare"),
        ("seed,error,stdError / 42,0.5,3", "'stdError' suggests a summary"),
        ("runs,error / 30,0.5", "'runs' suggests a summary"),
        ("Best / 0.5", "'Best' suggests a summary"),
        ("measure,value / best,1 / Mean,5", "line 3: its measure is 'Mean'"),
        ("run,error / 1,4 / 2,6 / ,5", "line 4: the trial has no number"),
        ("run,error / 1,4 / 2,6 / Avg.,5", "line 4: its trial is 'Avg.'"),
    ],
)
def test_a_log_or_a_summary_is_never_taken_for_trials(table, text, cause):
    with pytest.raises(ValueError, match=cause):
        js.join(study(), table("function," + text.replace(" / ", " / sphere,")))


@pytest.mark.parametrize(
    "text",
    [
        "seconds,nfev,error / 0.1,1000,4 / 0.2,900,3 / 0.3,1000,5 / 0.1,800,1",
        "run,generation,best,mean / 1,10,4,9 / 2,20,3,9 / 3,30,5,9 / 4,40,1,9",
        "step,best / 99,4 / 99,3 / 99,5 / 99,1",
    ],
)
def test_trials_may_have_further_columns(table, text):
    path = table("function," + text.replace(" / ", " / sphere,"))
    assert errors(js.join(study(), path), "rival", "sphere") == [4, 3, 5, 1]


def test_what_a_table_loses_is_named(table):
    rows = "algorithm,function,dim,error / de,sphere,10,1 / es,sphere,30,1"
    said = js.join(study(), table(f"name,wins / de,3 / {rows}")).join_cautions
    assert "no trial on a problem of the study: es" in said and "counts as one trial" in said
    assert "read only as a title: lines 1 to 2" in said
    with pytest.raises(ValueError, match="'Mean errors' suggests a summary"):
        js.join(study(), table(f"Mean errors / {rows}"))


def test_every_entrant_is_ranked_or_named(tmp_path):
    matrix = [*np.outer(np.arange(16.0, 0, -1), [1, 2]), [200_000] * 2]
    names = "a/a_1_10.txt a/a_1_10.csv b/b_1_10.dat c/c_1_10.csv d/d_10_1.txt e/deep/e_1_10.txt"
    names += " f/f1_10_pop_50.txt f/f2_10_pop_50.txt g/g_1_20.txt h/h_1_10.txt i_1_10.out"
    names += " b/history_1_10.csv"
    for path in (tmp_path / name for name in names.split()):
        path.parent.mkdir(parents=True, exist_ok=True)
        np.savetxt(path, matrix[: 5 if path.name[0] == "h" else 17])
    joined = js.join(entrant(CEC2022), tmp_path)
    assert joined.algorithm.values.tolist() == ["ours", *"abcd"]
    assert "repeat one: history_1_10.csv" in joined.join_cautions
    for name in ("a_1_10.csv", "deep/", "f1_10_pop_50.txt and 1 like it", "i_1_10.out"):
        assert f"repeat one: {name}." in joined.join_cautions
    assert "g is left out: " in joined.join_cautions
    assert "h_1_10.txt has 5 rows" in joined.join_cautions
    with pytest.raises(ValueError, match="has 5 rows"):
        js.join(entrant(CEC2022), tmp_path / "h")


def test_what_is_assumed_is_said(table):
    path = table("function,error / F1,NaN / F1,inf / F1,120")
    joined = js.join(study(minimum=100.0), path, names={"F1": "ackley"})
    assert errors(joined, "rival", "ackley") == [np.inf, np.inf, 120]
    for words in ("2 of rival", "the study's is assumed: 10", "If these are values"):
        assert words in joined.join_cautions


def test_dimensions_are_never_mixed(table):
    both = js.join(study(["sphere"]), study(["sphere", "sphere"], [10, 30], label="b"))
    assert both.problem.values.tolist() == ["sphere_10d", "sphere_30d"]
    assert errors(both, "b", "sphere_30d") == [4, 5, 6]
    with pytest.raises(ValueError, match="could be sphere_10d or sphere_30d"):
        js.join(both, table("function,error / sphere,1"))
    joined = js.join(both, *(table(f"alg,func,err / de,sphere,{n}", f"{n}D.csv") for n in (30, 10)))
    assert [errors(joined, "de", f"sphere_{dim}d") for dim in (10, 30)] == [[10], [30]]


def test_labels_that_clash_are_kept_apart_and_budgets_are_stated():
    joined = js.join(study(), study(trials=5, max_evals=5000), js.stats.per_trial(study()))
    assert joined.algorithm.values.tolist() == ["ours", "ours (study 2)", "ours (table 3)"]
    assert errors(joined, "ours (study 2)", "ackley") == [6, 7, 8, 9, 10]
    assert errors(joined, "ours (table 3)", "ackley") == [4, 5, 6]
    assert "5,000 evaluations here, and 1,000 evaluations in the study" in joined.join_cautions


def test_the_same_algorithm_on_further_problems_is_one_row():
    joined = js.join(described(study(["sphere"])), described(study(["ackley"])))
    assert joined.error.shape == (1, 2, 3)


@pytest.mark.parametrize(
    ("definition", "cause"), [("low=1, name=", "box"), ("low=0, name=, bias=1", "definition")]
)
def test_a_problem_that_only_shares_its_name_is_not_matched(definition, cause):
    with pytest.raises(ValueError, match=f"their {cause} is not the study's: sphere"):
        js.join(described(study()), described(study(), definition=definition))


def test_other_thresholds_and_curve_points_give_no_false_counts():
    other = study(label="b").isel(progress=[0, 5, 10]).assign_coords(threshold=[5.0, 1.0])
    joined = js.join(study(), other).sel(algorithm="b", problem="sphere", trial=0)
    assert set(zip(joined.curve_nfev.values, joined.curve.values.round(1), strict=True)) == {
        (10, 1000),
        (500, 31.6),
        (1000, 1),
    }
    assert joined.hit_nfev.isnull().all()


def test_an_unfinished_study_stays_unfinished():
    other = study(label="b")
    other.error[0, 0, 0] = np.nan
    joined = js.join(study(trials=5), other)
    assert "unfinished: 1 trials" in joined.join_cautions
    with pytest.raises(ValueError, match="not finished: 1 trials"):
        check_finished(joined)


def test_constraints_need_violations(table):
    ours = described(study(["spring"]), constrained=True)
    with pytest.raises(ValueError, match="needs a violation"):
        js.join(ours, table("function,value / spring,1"))
    joined = js.join(ours, table("function,value,cv / spring,1,0 / spring,-5,0.1"))
    assert errors(joined, "rival", "spring") == [1, np.inf]
    assert js.stats.summary(joined).feasible_rate.tolist() == [1, 0.5]


def test_several_objectives_are_refused():
    with pytest.raises(ValueError, match="several objectives"):
        js.join(study(), study().assign(front=0))


def test_the_two_numberings_of_cec_2017():
    ours = entrant(CEC2017, (1, 3))
    short = pd.DataFrame({"algorithm": "x", "function": range(1, 30), "error": range(1, 30)})
    with pytest.raises(ValueError, match="--numbering"):
        js.join(ours, short)
    assert errors(js.join(ours, short, numbering="cec2017-29"), "x", "cec2017_f3") == [2]
    long = short.assign(function=short.function + (short.function > 1), error=short.error + 10)
    assert errors(js.join(ours, long), "x", "cec2017_f3") == [12]
    with pytest.raises(ValueError, match="another suite"):
        js.join(entrant(CEC2022), long)


def test_a_file_named_for_another_suite_is_not_matched(table):
    with pytest.raises(ValueError, match=r"no problem in common.*cec2017_f1"):
        js.join(entrant(CEC2022), table("function,dim,error / 1,10,5", "CEC2017.csv"))


def test_result_files_bring_curves_and_are_scored(tmp_path):
    readings = np.outer(np.arange(16.0, 0, -1), [0.5, 1.5, 9])
    np.savetxt(tmp_path / "de_1_10.txt", [*readings, [200_000] * 3])
    joined = js.join(entrant(CEC2022), tmp_path)
    cell = joined.sel(algorithm="de", problem="cec2022_f1", trial=2)
    assert (cell.curve_nfev[5], cell.curve[5]) == (79_621, 27)
    # Of the 6 duels, errors 1 and 2 win 3; they count as 4 duels, as ours has 2 trials.
    assert js.cec.scores(joined).score.to_dict() == {"ours": 2, "de": 2}
    assert js.cec.scores(joined).equals(
        js.cec.scores(entrant(CEC2022), js.cec.read_files(tmp_path))
    )
    (tmp_path / "departures.txt").write_text("few evaluations")
    joined = js.join(entrant(CEC2022), tmp_path / "de_1_10.txt")
    assert "few evaluations" in joined.join_cautions
    assert joined.curve.sel(algorithm="de").isnull().all()


def test_a_score_never_invents_evaluations(table, tmp_path):
    joined = js.join(entrant(CEC2022), table("function,dim,error / 1,10,0 / 1,10,1.5"))
    with pytest.raises(ValueError, match="reached the floor, but has no nfev"):
        js.cec.scores(joined)
    with pytest.raises(ValueError, match="rival was joined without"):
        js.cec.write_files(joined, tmp_path / "out")
    (tmp_path / "tables").mkdir()
    _, (_, scores) = score_section(joined, tmp_path, "joined_scores")
    assert "not quite the official score" in scores.note
    assert pd.read_csv(tmp_path / "tables/joined_scores.csv").score.tolist() == [3, 1]


@pytest.mark.slow
def test_two_folders_tell_a_users_functions_apart(tmp_path):
    for name, power in (("a", 2), ("b", 2), ("c", 4)):
        problem = js.problems.define(lambda x, power=power: (x**power).sum(), [(-1, 1)], name="f")
        js.Study(["inertia"], [problem], 2, 100).run(tmp_path / name)
    assert js.join(tmp_path / "a", tmp_path / "b").sizes["algorithm"] == 2
    assert "only two folders" in js.join(js.load(tmp_path / "a"), tmp_path / "c").join_cautions
    with pytest.raises(ValueError, match="their code is not the study's"):
        js.join(tmp_path / "a", tmp_path / "c")


@pytest.mark.slow
def test_the_command_joins_and_changes_no_result(tmp_path, monkeypatch, request):
    def stored():
        files = (
            one for one in (tmp_path / "a").rglob("*") if one.suffix in (".nc", ".npz", ".json")
        )
        return {one: hashlib.sha256(one.read_bytes()).digest() for one in files}

    for name in "ab":
        shutil.copytree(request.config.rootpath / "tests/stored/v2/study/edited", tmp_path / name)
    monkeypatch.chdir(tmp_path)
    own, before = js.load("a"), stored()
    js.stats.export(js.stats.per_trial(own), "c.csv")
    result = CliRunner().invoke(main, ["report", "a", "--with", "b", "c.csv"])
    assert result.exit_code == 0, result.output
    assert before and stored() == before
    assert "c.csv: Read as CSV with commas" in (tmp_path / "a/report.html").read_text("utf-8")
    back = js.join("b", "a/tables/trials.csv")
    for label in own.algorithm.values:
        for tag in "abc":
            again = back.sel(algorithm=f"{label} ({tag})", drop=True)
            for name in ("error", "nfev"):
                xr.testing.assert_equal(again[name], own[name].sel(algorithm=label, drop=True))
    result = CliRunner().invoke(main, ["report", "a", "--with", "a/tables/trials.csv"])
    assert "would be overwritten" in result.output


@pytest.mark.parametrize(
    "words",
    [
        "d --with a b",
        "d --with a --with b",
        "d --with=a b --against x",
        "--with a --with b d",
        "--against x d --with a b",
    ],
)
def test_with_takes_several(tmp_path, monkeypatch, words):
    monkeypatch.chdir(tmp_path)
    for name in "abd":
        (tmp_path / name).mkdir()
    given = main.commands["report"].make_context("report", words.split()).params
    assert [one.name for one in (given["folder"], *given["others"])] == ["d", "a", "b"]
