"""Schemathesis holds the service to its OpenAPI description."""

import subprocess
import sys

from tests.service.days import add, send

CHECKS = "not_a_server_error,status_code_conformance,content_type_conformance"
CHECKS += ",response_schema_conformance,ignored_auth"
CONFIG = """
[[operations]]
include-path = ["/vehicles/{id}", "/streets/{id}"]
parameters = { id = "van-1" }
"""


def test_replies_follow_the_description(served, tmp_path, monkeypatch):
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    client = served()
    send(client, add("0"))
    (tmp_path / "schemathesis.toml").write_text(CONFIG)
    command = [sys.executable, "-m", "schemathesis.cli", "run", f"{client.base_url}/openapi.json"]
    command += ["--header", f"Authorization: {client.headers['Authorization']}"]
    command += ["--checks", CHECKS, "--seed", "1", "--phases", "fuzzing", "--max-examples", "40"]
    # The stream never ends, and each problem for `POST /` would start a process.
    command += [
        "--exclude-path",
        "/stream",
        "--exclude-path",
        "/",
        "--suppress-health-check",
        "all",
    ]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr
    assert "Tested: 7" in run.stdout
