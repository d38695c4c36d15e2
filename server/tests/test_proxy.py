"""The server behind nginx, set up as docs/server.md says, on loopback and with a certificate of the test's own."""

import json
import re
import socket
import ssl
import subprocess
import time
from http.client import HTTPSConnection

import pytest
from playwright.sync_api import expect
from serving import ROOT, TOKEN, program, run, search, serving, tab

PUBLIC_NAME = "graph.example.org"
TEMPORARY_FOLDERS = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")


def configuration(folder, port, upstream):
    """The documented block, with the test's own port, certificate and server, inside what nginx needs around it."""
    (block,) = re.findall(r"```nginx\n(.*?)```", (ROOT / "docs/server.md").read_text(), re.DOTALL)
    own = {"listen 443": f"listen 127.0.0.1:{port}", "/etc/ssl": str(folder), "http://127.0.0.1:7746": upstream}
    for documented, replacement in own.items():
        assert documented in block
        block = block.replace(documented, replacement)
    paths = "".join(f"{name}_temp_path {folder}/{name};\n" for name in TEMPORARY_FOLDERS)
    process = f"daemon off; master_process off; pid {folder}/nginx.pid;"
    return f"{process}\nevents {{}}\nhttp {{\naccess_log off;\n{paths}{block}}}\n"


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@pytest.fixture
def proxy(scores):
    """The port of nginx, in front of a server that has a token and takes updates."""
    (scores / "token").write_text(TOKEN)
    certificate = (
        "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -keyout graph.key -out graph.pem "
        f"-subj /CN={PUBLIC_NAME} -addext subjectAltName=IP:127.0.0.1"
    )
    subprocess.run([program("OPENSSL", "openssl"), *certificate.split()], cwd=scores, check=True)
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    with serving(scores, "--token-file token --write") as url:
        (scores / "nginx.conf").write_text(configuration(scores, port, url.rstrip("/")))
        command = [program("NGINX", "nginx"), "-e", "stderr", "-p", scores, "-c", scores / "nginx.conf"]
        with subprocess.Popen(command) as nginx:
            try:
                while not is_listening(port):
                    assert nginx.poll() is None, "nginx refused the configuration"
                    time.sleep(0.05)
                yield port
            finally:
                nginx.kill()


def test_questions_exports_and_updates_pass_through_under_the_public_name(scores, proxy):
    trust = ssl.create_default_context(cafile=scores / "graph.pem")

    def request(route, body=None, token=TOKEN):
        connection = HTTPSConnection("127.0.0.1", proxy, context=trust)
        headers = {"Host": PUBLIC_NAME, "Authorization": f"Bearer {token}"}
        connection.request("POST" if body else "GET", route, body, headers)
        with connection.getresponse() as response:
            return response.status, response.read().decode()

    assert request("/info", token="wrong")[0] == 401
    assert request("/health", token="wrong")[0] == 200
    assert json.loads(request("/query?q=connected+ann+flo")[1]) == {"version": 2, "answer": True}
    assert request("/export/edges") == (200, run(scores, "export g edges"))
    # The body is over nginx's own default limit of 1 MiB.
    assert request("/query", "connected ann flo\n" * 100_000) == (200, "true\n" * 100_000)
    assert json.loads(request("/updates", "+ flo gil 0.7\n")[1])["version"] == 3
    assert request("/changes/components?since=2&wait=5") == (200, run(scores, "changes g components --since 2"))


def test_the_page_works_through_it(browser, proxy):
    with tab(browser, f"https://127.0.0.1:{proxy}/", ignore_https_errors=True) as page:
        page.get_by_label("token").fill(TOKEN)
        page.keyboard.press("Enter")
        search(page, "ann", to="flo")
        expect(page.locator("#path-steps a")).to_have_text(["ann", "bo", "flo"])
