"""A saved answer is a record, and no file of a user's is lost."""

import datetime
import json
import zipfile

import docx
import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import zoo
from tests.reporting.test_forms import pages
from tests.support import ROOT
from zoo import LifeData
from zoo.analysis.answers import signing
from zoo.analysis.checks import check
from zoo.fronts.reopening import answer_of

pytestmark = pytest.mark.filterwarnings("ignore")
B10 = "b_life[0.1]"
ONE_IN_77 = LifeData([400, 1000], [1, 0], count=[1, 76], time_unit="h")
ROUGH = {"check": False, "calibrate": False}
ANSWERS = {
    "a limit": ("oven", ROUGH | {"require": "B10 >= 3000", "solve_for": "stress"}),
    "a forecast": ("snubbers", ROUGH | {"horizon": [10, 20], "times": [100]}),
    "a maximum": ("oven", {"bounds": "profile", "require": "B10 >= 1e7", "check": False}),
    "too few failures": (ONE_IN_77, {"require": "B10 >= 1500"}),
    "counting": ("gaas_laser", {"method": "binomial"}),
    "readings": ("gaas_laser", ROUGH),
    "a rate": (ONE_IN_77, {"lifetime": "exponential", "require": "FIT <= 1e4"}),
}


def without_provenance(answer):
    found = answer.to_dict()
    return found | {"statements": [x for x in found["statements"] if "SHA-256" not in x]}


@pytest.mark.parametrize("name", ANSWERS)
def test_a_saved_answer_gives_what_was_signed_and_computes_nothing(name, tmp_path, monkeypatch):
    data, keywords = ANSWERS[name]
    (answer := zoo.fit(data, **keywords)).save(path := tmp_path / "answer.nc")
    monkeypatch.delattr(signing, "sign")
    monkeypatch.delattr(check, "run")
    again = zoo.load_answer(path)
    assert without_provenance(again) == answer.to_dict() and again.headline == answer.headline
    assert zoo.load_fit(path).attrs["zoo_digest"] in pages(zoo.report(path, tmp_path / "r.html"))[0]


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("saved") / "answer.nc"
    zoo.fit(ONE_IN_77, lifetime="exponential", level=0.6).save(path)
    return path


def test_77_units_take_under_2_mb(saved):
    assert saved.stat().st_size < 2e6


def test_a_new_question_is_answered_anew_and_says_so(saved, tmp_path):
    first = pages(zoo.report(saved, tmp_path / "r.html", level=0.9))[0]
    assert "90% confidence" in first and "computed anew" in first


def test_a_flipped_byte_is_refused_or_changes_nothing(saved, tmp_path):
    whole, expected = saved.read_bytes(), zoo.load_answer(saved).to_dict()
    places = [*np.random.default_rng(1).integers(len(whole), size=190), *range(-91, 0, 10)]
    refused = 0
    for place in places:
        damaged = bytearray(whole)
        damaged[place] ^= 0xFF
        (path := tmp_path / "damaged.nc").write_bytes(damaged)
        try:
            assert zoo.load_answer(path).to_dict() == expected
        except zoo.DataError as error:
            refused += "damaged" in str(error)
    assert len(places) == 200 and refused >= 190


def test_a_copy_by_another_program_opens_unless_it_was_changed(saved, tmp_path):
    with xr.open_datatree(saved, engine="h5netcdf") as tree:
        tree.to_netcdf(copy := tmp_path / "copy.nc", engine="h5netcdf")
    assert zoo.load_answer(copy).at_least == zoo.load_answer(saved).at_least
    with h5py.File(copy, "r+") as file:
        file["life_data/count"][1] = 760
    with pytest.raises(zoo.DataError, match="changed"):
        zoo.load_answer(copy)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["1", "2", "3", "4", "5", "5_readings"])
def test_an_older_file_is_answered_anew_and_can_be_saved_again(name, tmp_path):
    answer = answer_of(
        ROOT / f"tests/fixtures/format_{name}.nc", {"calibrate": False, "check": False}
    )
    assert "computed anew" in str(answer) and (answer.provisional or answer.at_least)[B10] > 0
    answer.save(tmp_path / "again.nc")
    assert zoo.load_answer(tmp_path / "again.nc").headline == answer.headline


def test_an_answer_saved_in_format_6_opens_as_it_was_signed():
    answer = zoo.load_answer(ROOT / "tests/fixtures/format_6.nc")
    assert answer.verdict == "shown" and "at least 4,000 hours" in answer.headline


def test_an_older_fit_of_a_summary_is_not_signed_as_it_was():
    timed = LifeData([500, 1000, 1001], [1, 1, 0], count=[1, 4, 72])
    idata = zoo.sample(zoo.accelerated_life(timed), 200, random_seed=1, progressbar=False)
    idata.attrs["zoo_format"] = 5
    rows = idata["life_data"].to_dataset()
    idata["life_data"] = rows.assign(time=("row", [1000.0, 1000, 1001]))
    assert answer_of(idata, {"level": 0.9}).at_least[B10] == 0


TABLE = "Zorb;Fate;Temp (°C)\n" + "\n".join(
    f"{time};{'kaput' if time < 2000 else 'fine'};{stress:g}"
    for time, stress in zip(zoo.load("oven").time.astype(int), zoo.load("oven").stress, strict=True)
)
TOLD = (
    "--column time=Zorb --column failed=Fate --failed-values kaput --censored-values fine "
    "--time-unit h --link arrhenius --use-stress 85 --method mle --no-check --level 0.9 "
    "--require 'B10 >= 100'"
)


def test_like_repeats_the_reading_the_model_and_the_question(run, tmp_path):
    (tmp_path / "old.csv").write_text(TABLE, encoding="utf-8")
    (tmp_path / "new.csv").write_text(TABLE.replace("1450", "950"), encoding="utf-8")
    old = json.loads(run(f"fit old.csv {TOLD} --json --save old.nc"))
    expected = json.loads(run(f"fit new.csv {TOLD} --json"))
    assert json.loads(run("fit new.csv --like old.nc --json")) == expected != old
    assert zoo.fit("new.csv", like=zoo.load_answer("old.nc")).to_dict() == expected
    other = zoo.fit("new.csv", like="old.nc", level=0.95, require=None, use_stress=60)
    assert other.verdict is None and "60 °C" in other.headline and "95%" in other.headline

    (tmp_path / "new.csv").write_text(TABLE.replace("°C", "°F"), encoding="utf-8")
    assert "would mean something else" in run("fit new.csv --like old.nc", 2)
    assert "--like" in run("fit old.nc", 2)


@pytest.mark.parametrize("name", ["r.html", "r.docx", "r.xlsx", "r.nc"])
def test_only_our_own_unchanged_output_is_replaced(name, run, tmp_path):
    line = f"fit proschan --method mle --no-check --{'save' if 'nc' in name else 'report'} {name}"
    run(line)
    run(line)
    ours = (path := tmp_path / name).read_bytes()
    for theirs in (ours[:200] + b"!" + ours[201:], ours[: len(ours) // 2]):
        path.write_bytes(theirs)
        assert "--overwrite" in run(line.replace("proschan", "no_such_set"), 2)
        assert path.read_bytes() == theirs
    run(f"{line} --overwrite")


def test_a_table_of_parts_is_still_plain_csv_and_is_known_again(run, tmp_path):
    line = "fit snubbers --by design --method mle --no-check --report parts.csv"
    run(line)
    run(line)
    (table := pd.read_csv(tmp_path / "parts.csv")).assign(units=1).to_csv(tmp_path / "parts.csv")
    assert table.units.tolist() == [52, 54] and "--overwrite" in run(line, 2)


def test_a_word_report_is_of_today_and_numbers_its_pages(saved, tmp_path):
    path = zoo.report(saved, tmp_path / "r.docx")
    age = datetime.datetime.now(datetime.UTC) - docx.Document(path).core_properties.created
    assert age < datetime.timedelta(hours=1)
    assert b'w:instr="PAGE"' in zipfile.ZipFile(path).read("word/footer1.xml")
