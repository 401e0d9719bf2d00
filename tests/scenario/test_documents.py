import pytest

import netmimo
from netmimo.engine.roles import Roles
from netmimo.scenario.loader import preset_names


def test_every_preset_and_example_runs(pytestconfig):
    for source in [*preset_names(), *(pytestconfig.rootpath / "examples").glob("*.yaml")]:
        loaded = netmimo.load_scenario(source)
        assert not [text for text in Roles(loaded).describe().warnings if "hopeless" in text], (
            source
        )
        assert netmimo.run(netmimo.load_scenario(source, {"slots": 100})).throughput_bps > 0


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_scenario_file_reads_the_same_in_every_form(tmp_path, encoding):
    text = "Name:\xa0Café\r\n\r\nnetwork:\r\n\xa0\xa0bandwidth_hz: 2e7\r\n"
    (tmp_path / "s.yaml").write_bytes(text.encode(encoding))

    loaded = netmimo.load_scenario(tmp_path / "s.yaml")

    assert (loaded.name, loaded.network.bandwidth_hz) == ("Café", 2e7)


@pytest.mark.parametrize(("name", "encoding"), [("表ゴウガコ", "cp932"), ("Москва", "cp1251")])
def test_a_scenario_in_an_unknown_code_page_is_not_garbled(tmp_path, name, encoding):
    (tmp_path / "s.yaml").write_bytes(f"name: {name}\n".encode(encoding))

    with pytest.raises(netmimo.InputError, match="UTF-8"):
        netmimo.load_scenario(tmp_path / "s.yaml")
