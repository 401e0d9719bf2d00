import os
import subprocess

import pytest

from deploy import install


def test_uv_is_given_the_settings_that_pip_would_use(tmp_path):
    (file := tmp_path / "pip.conf").write_text(
        "[global]\nindex-url = http://127.0.0.1/all\ntimeout = 5\nfind-links =\n  /a\n  /b\n"
        "[install]\nindex-url = http://127.0.0.1/install\n[download]\ntimeout = 9\n"
    )
    others = {key: value for key, value in os.environ.items() if not key.startswith("PIP_")}
    own = {"PIP_CONFIG_FILE": str(file), "PIP_CERT": "/my certificates/ca.pem"}
    listing = subprocess.check_output([*install.PIP, "config", "list"], env=others | own, text=True)
    settings = install.pip_settings(listing)

    # This machine's own pip.conf may add to them.
    ours = {name: settings[name] for name in ("index-url", "timeout", "find-links", "cert")}
    expected = {
        "UV_INDEX_URL": "http://127.0.0.1/install",
        "UV_HTTP_TIMEOUT": "5",
        "UV_FIND_LINKS": "/a,/b",
        "SSL_CERT_FILE": "/my certificates/ca.pem",
    }
    assert install.uv_variables(ours).items() >= expected.items()


@pytest.mark.parametrize("name", ["no-index", "proxy", "client-cert", "require-hashes"])
def test_a_setting_that_uv_would_miss_leaves_the_work_to_pip(name):
    assert install.uv_variables({name: "1"}) is None
