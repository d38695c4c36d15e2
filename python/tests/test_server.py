"""The server, from Python."""

import json
import urllib.error
import urllib.request

import pytest
import spinney

# It ignores any proxy that the environment names.
CLIENT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def test_a_server_sees_this_process_s_commits_and_stops_with_its_block(tmp_path):
    store = spinney.ingest(tmp_path / "g", [("ann", "bo"), ("cy", "di")])
    with spinney.serve(tmp_path / "g") as server:
        question = server.url + "query?q=connected+ann+di"
        assert json.load(CLIENT.open(question)) == {"version": 0, "answer": False}
        store.apply([("bo", "cy")])
        assert json.load(CLIENT.open(question)) == {"version": 1, "answer": True}
    with pytest.raises(urllib.error.URLError):
        CLIENT.open(question)


def test_refusals_name_python_s_keywords(tmp_path):
    spinney.ingest(tmp_path / "g", [("ann", "bo")])
    with pytest.raises(ValueError, match="token_file="):
        spinney.serve(tmp_path / "g", listen="0.0.0.0:0")
    with pytest.raises(FileNotFoundError):
        spinney.serve(tmp_path / "absent")
