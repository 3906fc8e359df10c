"""What the page's server refuses, and the keywords that its form gives."""

import io
import mimetypes
import socket

import pytest

import zoo
from zoo.analysis.choice import ModelChoice
from zoo.fronts.page import fields
from zoo.fronts.page.form import Form
from zoo.fronts.page.layouts import LAYOUTS
from zoo.fronts.page.routes import application
from zoo.fronts.page.server import listening
from zoo.observations import datasets

HERE = "http://127.0.0.1:8000"


@pytest.fixture
def client():
    return application(8000).test_client()


def tab(client):
    return f"{HERE}/tabs/{client.post(f'{HERE}/tabs').json['key']}"


def test_it_answers_only_to_its_own_host_and_origin(client):
    assert client.get(f"{HERE}/").status_code == 200
    assert client.get("http://localhost:8000/").status_code == 200
    assert client.get(f"{HERE}/", headers={"Host": "other.example:8000"}).status_code == 403
    for origin in ("http://other.example", "http://127.0.0.1:9000", "null"):
        assert client.post(f"{HERE}/tabs", headers={"Origin": origin}).status_code == 403


def test_it_listens_on_loopback_and_says_if_its_port_is_taken():
    server = listening(0)
    assert (
        server.socket.getsockname() == ("127.0.0.1", server.port)
        and server.socket.family == socket.AF_INET
    )
    with pytest.raises(zoo.DataError, match="port=0"):
        listening(server.port)
    server.server_close()


def test_no_request_names_a_path(client, tmp_path):
    (path := tmp_path / "private.csv").write_text("Hours\n4242\n5353")
    url = tab(client)
    assert client.post(f"{url}/bundled", json={"name": str(path)}).status_code == 422
    reply = client.post(f"{url}/file", data=b"Hours\n1\n2", headers={"X-Name": str(path)})
    assert "private.csv: 2 units" in reply.json["table"] and "4242" not in reply.text
    assert (
        client.post(f"{url}/facts", json={"profiles": str(path)}).json["model"]
        == reply.json["model"]
    )
    assert client.post(f"{url}/fit", json={"use_profile": str(path)}).json["field"] == "use_profile"
    assert client.get(f"{HERE}/tabs/guessed/fit").status_code == 404


def test_an_upload_is_held_to_the_readers_limit(client):
    reply = client.post(f"{tab(client)}/file", data=b"1\n" * 50_000_001)
    assert reply.status_code == 413 and "100 MB" in reply.json["error"]


def test_what_the_table_does_not_say_adds_its_survivors(client):
    client.post(f"{(url := tab(client))}/file", data=b"20 were tested\nHours\n130\n470")
    assert client.post(f"{url}/facts", json={"units": "2.5"}).json["field"] == "units"
    reply = client.post(f"{url}/facts", json={"units": "20", "end_time": "900"})
    assert "20 units, 2 failures" in reply.json["table"]


@pytest.mark.parametrize("name", datasets.index())
def test_an_untouched_form_asks_for_a_bundled_sets_own_model(name):
    form = Form(zoo.load(name), datasets.index()[name].get("options", {}))
    ours, own = ModelChoice.of(name, form.keywords(form.defaults())), ModelChoice.of(name, {})
    assert (ours.model, ours.keywords) == (own.model, own.keywords)


def test_it_works_on_port_80_and_where_scripts_are_registered_as_text():
    mimetypes.add_type("text/plain", ".js")
    reply = application(80).test_client().get("http://localhost/static/page.js")
    assert (reply.status_code, reply.mimetype) == (200, "text/javascript")


@pytest.mark.parametrize(
    ("text", "times"),
    [
        ("87,600", [87600]),
        ("1,000, 121,000", [1000, 121000]),
        ("168,500,1000", [168, 500, 1000]),
        ("100; 200; 300", [100, 200, 300]),
        ("100,000,000; 0,5", [1e8, 0.5]),
        ("10 years, 1e3 h", [87600, 1000]),
    ],
)
def test_times_are_taken_as_people_type_them(text, times):
    assert fields.value("times", text, "hours") == times
    assert fields.value("times", fields.text_of("times", times), "hours") == times


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_example_sheet_is_read_with_no_question(client, layout):
    sheet = client.get(f"{HERE}/examples/{layout}.csv").data
    assert not zoo.read(io.BytesIO(sheet), layout=layout if layout == "readings" else None).doubts
