import json
import re
import subprocess
import sys

import pytest
import typer

import zoo
from tests.support import ROOT
from zoo.fronts.cli.app import app
from zoo.messages import Message, Option
from zoo.models.common.regression.formula import parse
from zoo.observations import datasets
from zoo.presentation import wording

QUICK = ("proschan", "insulating_fluid", "artificial", "mice_nrvd")


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=() if name in QUICK else pytest.mark.slow)
        for name, entry in datasets.index().items()
        if entry.get("model") != "strength"
    ],
)
def test_a_bundled_set_needs_no_flags(run, name):
    found = json.loads(run(f"fit {name} --json --fractions 0.1"))
    assert (found["units"], found["method"]) == (zoo.load(name).units, "nuts")
    contradicted = [each["message"] for each in found["checks"].values() if each["contradicted"]]
    assert found["diagnostics"]["trusted"] and found["warnings"] == contradicted
    misfit = name in ("mice_nrvd", "mylar", "light_bulbs")
    assert bool(contradicted) == misfit == ("no number to sign" in found["headline"])
    life = found["parameters"]["b_life[0.1]"]
    assert life["lower"] < life["at_least"] < life["estimate"] < life["upper"]
    assert 0 < (found["provisional"] or found["at_least"])["b_life[0.1]"] < life["estimate"]


def test_each_method_gives_the_librarys_numbers(run):
    model = zoo.simple_step_exponential(zoo.load("light_bulbs"), prior="jeffreys", ordered=False)
    exact = zoo.exact(model)["b_life[0.1]"]
    expected = {"exact": [exact.median(), *exact.interval(0.9)]}
    for verb in (zoo.mle, zoo.lindley):
        expected[verb.__name__] = list(
            verb(model, 0.9).table.loc["b_life[0.1]", ["estimate", "lower", "upper"]]
        )
    for method, values in expected.items():
        found = json.loads(
            run(
                f"fit light_bulbs --method {method} --prior jeffreys --no-ordered --level 0.9 "
                "--json --no-check"
            )
        )
        assert list(found["parameters"]["b_life[0.1]"].values())[:3] == pytest.approx(values)


def test_from_a_file_to_a_saved_fit_and_a_report(run, tmp_path):
    rows = [f"{t};{['[red]a[/red]', '$b/c$', '?'][t % 3]}" for t in range(1, 19)]
    (tmp_path / "[bold]x.csv").write_text("\n".join(["Time (h);Mode", *rows]))
    out = run(
        "fit [bold]x.csv --units 20 --end-time 30 --seed 1 --times 5 --save f.nc --report a.html "
        "--details --no-check --no-calibrate"
    )
    for text in (
        "[bold]x.csv: 20 units, 18 failures",
        "'Mode': cause",
        "Life from each cause",
        "shape[[red]a[/red]]",
        "$b/c$",
        "Reliability at 5",
        "can be trusted",
    ):
        assert text in out
    run("report f.nc --no-check")
    again, first = ((tmp_path / name).read_text(encoding="utf-8") for name in ("f.html", "a.html"))
    differing = set(again.splitlines()) ^ set(first.splitlines())
    assert all(re.search("(?i)sha-?256", line) for line in differing)


def test_compare_puts_the_true_lifetime_first(run):
    data = zoo.simulate(
        zoo.accelerated_life, zoo.Plan(units=150), {"shape": 4, "scale": 9}, random_seed=1
    )
    data.to_frame().to_csv("x.csv", index=False)
    ranking = json.loads(
        run("compare x.csv --lifetimes lognormal,exponential,weibull --json --seed 1")
    )["ranking"]
    assert [row["lifetime"] for row in ranking] == ["weibull", "lognormal", "exponential"]
    assert "at the first step's stress, 2.25" in run(
        "compare light_bulbs --lifetimes exponential,weibull --seed 1"
    )


def test_coverage_is_the_same_with_jobs(run):
    line = "coverage --model multi_step_exponential --units 20 --change-times 0.2,0.4"
    line += " --truth rate=2,tampering=0.5,0.5 --seed 1 --replicates 1500"
    assert run(f"{line} --jobs 2") == (out := run(line)) and "tampering[2]" in out


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("fit nothing", "light_bulbs"),
        ("fit no/file.csv", "Cannot read"),
        ("fit x.csv", "--column censored=Censored"),
        ("fit x.csv --column failed=Censored --change-times 1,x", "--change-times needs a number"),
        ("fit x.csv --column failed=Censored --report x.csv", "reads or writes that file"),
        ("fit proschan --prior flat", "--prior must be one of"),
        ("fit proschan --no-ordered", "does not take --ordered"),
        ("fit proschan --save no/fit.nc", "folder does not exist"),
        ("fit proschan --save x.csv", "would be lost"),
        ("fit proschan --report x.pdf", "print that to PDF"),
        ("fit proschan --draws 1000000000", "the limit"),
        ("fit proschan --tune 1000000000", "the limit"),
        ("fit proschan --chains 100000", "the limit"),
        (
            "coverage --model step_weibull --units 9 --truth shape=1,scale=1 --replicates "
            "9999999999",
            "limit",
        ),
        ("coverage --model step_weibull --units 999999999 --truth shape=1,scale=1", "at most"),
        ("fit light_bulbs --link arrhenius --use-stress 2", "is in V"),
        ("demonstrate --reliability 0.9 --time 9 --shape 2 --units 2 --failures 2", "more units"),
        ("plan --truth shape=2,scale=9 --units 9 --steps", "--stress-range"),
        ("fit proschan --level 195", "--level"),
        ("fit proschan --seed -1", "--seed"),
        ("fit proschan --end-time 5 --failures 3", "--end-time or --failures"),
        ("fit light_bulbs --link power", "--use-stress"),
        ("fit light_bulbs --model accelerated_life --method exact", "--method nuts"),
        ("fit mice_nrvd --no-symmetric", "--prior kuo_yang"),
        ("report x.csv", "not a saved fit"),
        ("coverage --model step_weibull --units 9 --truth shape=1", "--truth lacks scale"),
    ],
)
def test_a_mistake_exits_2_and_names_flags(run, tmp_path, line, message):
    (tmp_path / "x.csv").write_text("Time,Censored\n1,1\n2,0")
    said = run(line, code=2)
    assert message in said and "`" not in said and said.count("\n") == 1


def test_every_option_in_a_message_is_a_flag():
    commands = typer.main.get_command(app).commands.values()
    flags = {
        flag for command in commands for p in command.params for flag in p.opts + p.secondary_opts
    }
    flags.add("zoo")
    # These can be reached from Python alone.
    flags |= {
        "--profile",
        "--deaths",
        "--rule",
        "--stress",
        "--causes",
        "--censoring",
        "--data",
        "--idata",
        "--plan",
        "--executor",
        "--parameter",
        "--pointwise",
        "--reference",
        "--return-inferencedata",
        "zoo.degradation",
        "zoo.plots.reliability",
        "zoo.report",
    }
    found = set()
    for path in (ROOT / "zoo").rglob("*.py"):
        code = re.sub(r'""".*?"""|#[^\n]*', "", path.read_text(encoding="utf-8"), flags=re.S)
        assert not re.search(r"`[a-z_]+=", code), f"{path} spells out an option; give an Option."
        names = re.findall(r"`([a-z_.]+)`", code) + re.findall(r'\bOption\(\s*"(\w+)"', code)
        found |= {wording.plain(f"`{name}`").split()[0] for name in names}
    assert len(found) > 25 and found <= flags


@pytest.mark.parametrize(
    "line",
    [
        "--help",
        "list",
        "fit insulating_fluid --method exact",
        "fit proschan --method mle",
        # These data contradict the model, so remedies are searched for too.
        pytest.param("fit mice_nrvd --method exact", marks=pytest.mark.slow),
    ],
)
def test_these_do_not_import_pymc(line):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "zoo", *line.split()],
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0 and "zoo.fronts.cli" in done.stderr
    assert not re.search(r"\| +(pymc|pytensor|arviz)\b", done.stderr)


def test_a_narrow_terminal_splits_no_word_or_number(run, monkeypatch):
    def words(columns):
        monkeypatch.setenv("COLUMNS", str(columns))
        return sorted(
            run("fit mice_nrvd --method exact --no-check --details").replace("─", "").split()
        )

    assert words(30) == words(200)


def test_advice_is_quoted_for_the_users_shell(monkeypatch):
    formula = Option("formula", "power(`Load kN`) + (1 | lot)")
    message = Message("Give ", Option("censored_values", ["*"]), ", or ", formula, ".")
    assert message == 'Give `censored_values=["*"]`, or `formula="power(`Load kN`) + (1 | lot)"`.'
    assert (
        wording.plain(message)
        == "Give --censored-values '*', or --formula 'power(`Load kN`) + (1 | lot)'."
    )
    monkeypatch.setattr(sys, "platform", "win32")
    assert wording.plain(message).startswith(
        'Give --censored-values "*", or --formula "power(\'Load kN\')'
    )
    assert parse("formula", "power('Load kN')") == parse("formula", "power(`Load kN`)")


def test_nothing_that_is_printed_is_lost_in_cp1252(run):
    out = run("fit mylar --method mle --details --times 5") + run("list")
    assert out.replace("─", "").encode("cp1252")


def test_the_ten_common_flags_come_first(run, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    common = run("fit --help").partition("Most often wanted")[2].partition("Reading a file")[0]
    assert len(re.findall(r"^\W +--[a-z]", common, re.M)) == 10 and "--use-stress" in common


@pytest.mark.parametrize("old", [False, True])
def test_a_saved_doubt_is_worded_as_flags_by_a_later_report(run, tmp_path, old):
    rows = "".join(f"{100 + 37 * at},{at % 3 // 2}\n" for at in range(12))
    (tmp_path / "t.csv").write_text("Hours,Other\n" + rows, encoding="utf-8")
    advice = Message("Give ", Option("columns", {"failed": "Other"}), ".")
    data = zoo.read(tmp_path / "t.csv", columns={"failed": None, "ignore": "Other"})
    idata = zoo.sample(
        zoo.accelerated_life(data.replace(doubts=[advice])), progressbar=False, random_seed=1
    )
    if old:
        del idata.attrs["zoo_messages"]
    idata.attrs["zoo_command"] = '["zoo", "fit", "t.csv"]'
    zoo.save(idata, tmp_path / "t.nc")
    assert "Give --column failed=Other." in run("report t.nc t.html --no-check")
    assert "Give “Columns” set to failed=Other." in (tmp_path / "t.html").read_text("utf-8")
