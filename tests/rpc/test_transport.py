from urllib.parse import quote

import pytest

from netmimo.rpc.transport import fit_status

PLAIN = "".join(map(chr, range(32, 127))).replace("%", "")


@pytest.mark.parametrize("letter", ["a", "%", "\n", "é", "错", "📡", "\udcff"], ids=ascii)
def test_a_status_is_cut_by_the_bytes_that_grpc_sends(letter):
    text = fit_status(letter * 10_000)

    assert 5_900 < len(quote(text, safe=PLAIN)) <= 6_000
    assert text.endswith("[...]")


def test_a_short_status_is_kept_whole():
    assert fit_status("100% 错\n") == "100% 错\n"
