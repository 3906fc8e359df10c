import io

import numpy as np
import pandas as pd
import pytest

import zoo
from tests.reading.files import read, workbook
from tests.support import validation
from zoo import LifeData

BASIC = LifeData([1200.5, 30, 45], [1, 0, 1])
NAN = np.nan


@pytest.mark.parametrize(
    "text",
    [
        "time,failed\n1200.5,1\n30,0\n45,1",
        "\ufeffTIME (h) ; Status\r\n1.200,5 ; Failed\r\n30 ; SUSPENDED\r\n45 ; failed\r\n;\r\n",
        'Life test, lab 3\nTemperature,85\n\n,Hours to failure,F/S,Note\n,"1,200.5",F,"a, '
        'b"\n\n,30,S\n,45,F,x',
        "sep=;\nZeit;Zustand\n1 200,5;F\n30;S\n45;F",
        "id\tFailureTime\tCensored\n1\t1200.5\tno\n2\t30\tyes\n3\t45\tno",
        "cycles,survived\n1.2005e3,0.0\n30.0,1.0\n45.0,0.0",
        "time,event\nh,-\n1200.5,TRUE\n30,FALSE\n45,TRUE",
        "time,what\n1200.5 h,failed\n30 h,censored\n45 h,failed",
        "start,end\n1200.5,1200.5\n30,*\n45,45",
        "time,number failed,number suspended\n1200.5,1,0\n30,0,1\n40,0,0\n45,1,",
        "failure time,suspension time\n1200.5,*\n*,30\n45,*",
    ],
)
def test_many_savings_of_one_table(text):
    found = read(text)
    assert sorted(zip(found.time, found.failed, strict=True)) == sorted(
        zip(BASIC.time, BASIC.failed, strict=True)
    )
    assert found.units == 3 and np.isnan(found.after).all()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("time\n17,88\n28,5", LifeData([17.88, 28.5])),
        (
            "Life test\ntime,Volts,qty\nh,V,\n5,1,2\n6,2,3",
            LifeData([5, 6], count=[2, 3], stress=[1, 2]),
        ),
        ("17.88\n1.234", LifeData([17.88, 1.234])),
        ("failures,suspensions\n3,9\n,8\n", LifeData([3, 9, 8], [1, 0, 0])),
        (
            "Lower,Upper,Freq\n,5,2\n5,9,3\n9,,4",
            LifeData([5, 9, 9], [1, 1, 0], count=[2, 3, 4], after=[0, 5, NAN]),
        ),
        (
            "time,state\n5,left\n6,exact\n7,right",
            LifeData([5, 6, 7], [1, 1, 0], after=[0, NAN, NAN]),
        ),
        ("start (hrs.),end (Stunden)\n1,5", LifeData([5], after=[1])),
        ("time,removed\n1,2\n3,0", LifeData([1, 3], removed=[2, 0])),
        (
            "time,volts,temp\n1,2,3\n4,5,6",
            LifeData([1, 4], stress={"volts": [2, 5], "temp": [3, 6]}),
        ),
        ("time,Temp (°C),Volts\n1,80,5\n2,90,5", LifeData([1, 2], stress=[80, 90])),
        (
            "t,mode\n1,Seal\n2,seal\n3,Censored\n4,unknown\n5,I/O",
            LifeData([1, 2, 3, 4, 5], [1, 1, 0, 1, 1], causes=["Seal", "Seal", None, None, "I/O"]),
        ),
        ('t,candidates\n1,"{1, 2}"\n2,2.0\n3,1;3', LifeData([1, 2, 3], causes=["1|2", "2", "1|3"])),
        ("t,cause\n1,A\n2,C\n3,A or C", LifeData([1, 2, 3], causes=["A", "C", "A|C"])),
        (
            "t,failed,cause\n1,1,e\u0301t\u00e9\n2,0,0\n3,1,\u00e9t\u00e9",
            LifeData([1, 2, 3], [1, 0, 1], causes=["été", None, "été"]),
        ),
    ],
)
def test_layouts(text, expected):
    assert read(text) == expected


@pytest.mark.parametrize(
    ("text", "message", "options", "times", "failed"),
    [
        (
            "time,Censored\n1,1\n2,0",
            '"censored": "Censored"',
            {"columns": {"censored": "Censored"}},
            [1, 2],
            [0, 1],
        ),
        (
            "time,Censored\n1,1\n2,0",
            '"failed": "Censored"',
            {"columns": {"failed": "censored"}},
            [1, 2],
            [1, 0],
        ),
        (
            "hours,cycles\n1,10\n2,20",
            "'hours', 'cycles'",
            {"columns": {"time": "cycles"}},
            [10, 20],
            [1, 1],
        ),
        (
            "time,status\n1,F\n2,kaput",
            "Row 3.*kaput.*failed_values",
            {"failed_values": ["kaput"]},
            [1, 2],
            [1, 1],
        ),
        (
            "time,status\n1,1\n2,2",
            "censored_values",
            {"failed_values": [2], "censored_values": [1]},
            [1, 2],
            [0, 1],
        ),
        ("time;failed\n1.234;1\n900;0", "Row 2.*decimal", {"decimal": ","}, [1234, 900], [1, 0]),
        ('time,failed\n"1,234",1\n900,0', "Row 2.*decimal", {"decimal": "."}, [1234, 900], [1, 0]),
        (
            "n,time\n1,5\n2,6\n3,7",
            "'n' may or may not",
            {"columns": {"count": None}},
            [5, 6, 7],
            [1, 1, 1],
        ),
        ("time,mode\n1,x\n2,0", "cause or a survivor", {"censored_values": ["0"]}, [1, 2], [1, 0]),
        (
            "Title\nx,y\n4,1\n5,0",
            "No column is named as a time",
            {"columns": {"time": "x", "failed": "y"}},
            [4, 5],
            [1, 0],
        ),
        (
            "4,1\n5,0",
            "no header",
            {"delimiter": ",", "columns": {"time": "A", "failed": "B"}},
            [4, 5],
            [1, 0],
        ),
    ],
)
def test_it_asks_and_the_named_option_settles_it(text, message, options, times, failed):
    with pytest.raises(zoo.DataError, match=message):
        read(text)
    found = read(text, **options)
    assert (list(found.time), list(found.failed), found.units) == (times, failed, len(times))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Title\n\ntime,failed\n1,1\n\n1O,1", "Row 6, column 'time', '1O'"),
        ("time,failed\n1,1\n,0", "Row 3.*`end_time`"),
        ("time,failed\n1,1\n2,", "Row 3.*'failed'.*empty"),
        ("time,count\n1,2.5", "Row 2, column 'count'"),
        ("time,status\n-,F\n5,F\n7,S", "Row 2, column 'time'"),
        ("|time|failed|\n|---|---|\n|1|1|\n|1O|1|", "Row 4, column 'time', '1O'"),
        ("85 °C,125 °C\n610,120\n700,abc\n800,150", "Row 3, column '125 °C', 'abc'"),
        ("Month,Shipped,Feb,Mar\nJan,100,2,-3\nFeb,120,,1", "Row 2, column 'Mar', '-3'"),
        ("Month,Shipped,Feb,Mar\nJan,100,2,3\nFeb,120,,1.5", "Row 3, column 'Mar', '1.5'"),
        ("time,failed\n1,5,1\n2,0", "Row 2.*no name"),
        ('time,note\n1,"open\n2,x\n3,y', "Line 2.*quotation"),
        ("time,failed\n1,1\ntime,failed\n2,1", "Row 3"),
        ("time;failed\n1,5;1\n2.5;1\n3,5;1", "Row 3.*decimal comma"),
        ("failures,suspensions\n3,9\nn/a,8\n4,-1", "Row 3.*missing"),
        ("failures,suspensions\n3,9\n4,-1", "Row 3, column 'suspensions'"),
        ("start,end,status\n0,5,S", "survivor"),
        ("start (h),end (days)\n1,5", "different units"),
        ("start (ms),end (min)\n1,5", "different units"),
        ("start (msec),end (mo)\n1,5", "different units"),
        ("failures (months),suspensions (miles)\n1,5", "different units"),
        ("time,status,mode\n1,F,a\n2,S,a", "Row 3.*survivor"),
        ("time,failed\n", "no rows"),
        ("", "empty"),
    ],
)
def test_faults_are_named(text, message):
    with pytest.raises(zoo.DataError, match=message):
        read(text)


def test_code_pages():
    assert read("t,cause\n1,Lötstelle", "cp1252").components == ("Lötstelle",)
    assert read("Испытание\ntime\n1", "cp1251").units == 1
    assert read("t,cause\n1,Подшипник", "cp1251").components == ("Подшипник",)
    assert read("t,cause\n1,Подшипник", "cp1251", encoding="cp1251").components == ("Подшипник",)


def test_workbooks():
    rows = [
        ["Test 7"],
        [],
        [None, "Time (h)", "Failed"],
        [None, 1200.5, True],
        [None, "30", False],
        [None, 45, True],
    ]
    found = zoo.read(workbook(Notes=[["About the rig"]], Data=rows))
    assert found == BASIC and found.time_unit == "h"
    assert zoo.read(workbook(A=[["time"], [1.234], [900]])) == LifeData([1.234, 900])
    assert zoo.read(workbook(A=[["time"], [1]], B=rows), sheet="B") == BASIC
    for sheets, message in (
        ({"A": rows, "B": rows}, "`sheet`"),
        ({"A": [["time"], [1], ["=A2*2"]]}, "A3 holds a formula"),
        ({"A": [["time"], ["5.000"]]}, "decimal"),
        ({"A": [["time"], [1], [pd.Timestamp("2020-01-01")]]}, "Row 3"),
    ):
        with pytest.raises(zoo.DataError, match=message):
            zoo.read(workbook(**sheets))


@pytest.mark.parametrize(
    ("name", "units", "failures", "components"),
    [
        ("layouts/bearing_cage_state_columns", 1703, 6, 0),
        ("layouts/shock_absorber", 38, 11, 2),
        ("layouts/device_a", 165, 33, 0),
        ("layouts/ic_device_inspections", 250, 56, 0),
        ("layouts/time_state_count", 13, 6, 0),
        ("layouts/failures_and_suspensions", 8, 3, 0),
        ("wang_fei_components", 100, 50, 0),
    ],
)
def test_published_layouts(name, units, failures, components):
    path = validation(f"data/{name}.csv")
    data = zoo.read(path)
    assert (data.units, data.failures, len(data.components)) == (units, failures, components)
    assert zoo.read(pd.read_csv(path)) == data


def test_repeated_labels_are_kept_as_factors_and_outcomes_are_not():
    data = read(
        "Lot,Maker,Hours,Status,Finding\n7,x,5,F,leak\n7,y,6,F,leak\n9,x,7,S,\n9,y,8,F,rust"
    )
    assert dict(data.factors) == {"Lot": ("7", "7", "9", "9"), "Maker": ("x", "y", "x", "y")}
    assert zoo.read(data.to_frame()) == data


def test_a_profile_may_be_given_as_holds():
    plan = zoo.read_profiles(io.BytesIO(b"Start (h),End (h),Temp (C)\n0,200,70\n200,500,90"))
    assert plan.profiles["1"] == zoo.Profile([0, 200, 200, 500], [70, 70, 90, 90])
    with pytest.raises(zoo.DataError, match="must start when"):
        zoo.read_profiles(io.BytesIO(b"Start (h),End (h),Temp (C)\n0,200,70\n250,500,90"))


@pytest.mark.filterwarnings("error")
def test_the_numbers_that_a_message_asks_for_settle_it():
    titled = "20 hinges tested to 900\nCycles\n130\n470"
    assert read(titled, units=20, end_time=900) == LifeData(
        [130, 470], plan=zoo.Plan(units=20, censoring=zoo.TypeI(900))
    )
    assert read("Sudden death\nCycles\n130\n470", sudden_death=6) == LifeData(
        [130, 470], removed=[5, 5]
    )
    nines = read("Hours\n130\n9999\n470", open_values=[9999], end_time=900)
    assert (nines.time.tolist(), nines.failed.tolist()) == ([130, 900, 470], [True, False, True])
