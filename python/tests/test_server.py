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
    with pytest.raises(ValueError, match="write=True"):
        spinney.serve(tmp_path / "g", keep=5)


def test_a_server_is_the_writer_until_it_stops(tmp_path):
    store = spinney.ingest(tmp_path / "g", [("ann", "bo")])
    (tmp_path / "token").write_text("k" * 32)
    headers = {"Authorization": "Bearer " + "k" * 32, "Idempotency-Key": "first"}
    for _ in range(2):
        with spinney.serve(tmp_path / "g", token_file=tmp_path / "token", write=True, keep=5) as server:
            request = urllib.request.Request(server.url + "updates", b"+ bo cy\n", headers)
            assert json.load(CLIENT.open(request))["version"] == 1
    store.apply([("cy", "di")])
    assert store.snapshot().connected("ann", "di")
