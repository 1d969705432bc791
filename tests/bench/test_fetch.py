"""`bench.fetch`, against a server on the loopback address."""

import hashlib
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler
from threading import Thread

import pytest
from click.testing import CliRunner

from bench import common, fetch

CONTENT = b"an instance\r\n"


@pytest.fixture
def served(tmp_path):
    """The server's folder, with the two files that `run` asks for."""
    folder = tmp_path / "server" / "owner" / "name" / "abc"
    folder.mkdir(parents=True)
    for name in "a.vrp", "b.vrp":
        (folder / name).write_bytes(CONTENT)
    return folder


@pytest.fixture
def run(tmp_path, served, monkeypatch):
    """Run the command. Gives its result and the files in its data folder."""
    origin = {"repository": "owner/name", "commit": "abc"}
    origin["sha256"] = hashlib.sha256(CONTENT).hexdigest()
    rows = [{"file": "kilby/a.vrp", "path": "a.vrp"}, {"file": "cvrp/b.vrp", "path": "b.vrp"}]
    monkeypatch.setattr(fetch, "sources", lambda: [origin | row for row in rows])
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path / "server")

    def command(*sets):
        options = ["--shared", str(tmp_path), "--mirror", f"http://127.0.0.1:{server.server_port}"]
        result = CliRunner().invoke(fetch.main, [*sets, *options], catch_exceptions=False)
        return result, {file.name: file.read_bytes() for file in tmp_path.glob("data/*/*")}

    with HTTPServer(("127.0.0.1", 0), handler) as server:
        Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield command
        server.shutdown()


def test_a_set_lands_where_the_benchmarks_look(run, tmp_path):
    result, files = run("kilby")
    assert (result.exit_code, files) == (0, {"a.vrp": CONTENT})
    assert common.files(tmp_path, "kilby/*.vrp") == [tmp_path / "data/kilby/a.vrp"]


def test_a_verified_file_is_not_downloaded_again(run, served):
    run()
    (served / "a.vrp").unlink()
    assert run()[0].exit_code == 0


def test_a_changed_source_is_not_kept(run, served):
    (served / "a.vrp").write_bytes(b"another instance")
    result, files = run()
    assert (result.exit_code, files) == (1, {"b.vrp": CONTENT})
    assert "a.vrp: the checksum differs" in result.stderr


def test_a_missing_source_is_named_and_the_rest_are_fetched(run, served):
    (served / "a.vrp").unlink()
    result, files = run()
    assert (result.exit_code, files) == (1, {"b.vrp": CONTENT})
    assert "a.vrp: HTTP Error 404" in result.stderr


def test_a_users_own_file_is_reported_and_left_alone(run, tmp_path):
    run()
    (tmp_path / "data/kilby/a.vrp").write_bytes(b"edited")
    result, files = run()
    assert (result.exit_code, files["a.vrp"]) == (1, b"edited")
    assert "delete it" in result.stderr


def test_every_day_with_published_figures_has_a_source():
    needed = {f"kilby/{name}D.vrp" for name in common.kilby_targets()}
    needed |= {f"waves/{row['instance']}.txt" for row in common.published("euro_neurips_final.csv")}
    assert needed <= {source["file"] for source in fetch.sources()}
