"""Sites and users: KML, angles, sectors, workbooks, and rows that must not get lost."""

import io
import json
import zipfile

import numpy as np
import openpyxl
import pytest
from scipy.io import savemat

import netmimo
from tests.inputs.reading import read, said, saved, zipped

# 33° 51′ 36″ S, 70° 39′ 00″ W, and 18″ north of it.
ORIGIN, APART_M = "origin -33.857500, -70.650000", 18 / 3600 * 111_195
KML = """<?xml version="1.0" encoding="UTF-8"?>
<kml xmlns="http://www.opengis.net/kml/2.2"><Document xsi:schemaLocation="undeclared">
<Folder><name>Ours</name>
<Placemark><name><![CDATA[#1 & co]]></name>
  <ExtendedData><Data name="azimuth"><value>90</value></Data></ExtendedData>
  <Point><altitudeMode>relativeToGround</altitudeMode>
  <coordinates>-70.65,-33.86,32</coordinates></Point>
</Placemark>
<Placemark><name>Ñuñoa</name><MultiGeometry>
  <Point><altitudeMode>absolute</altitudeMode>
  <coordinates> -70.65, -33.855, 580 </coordinates></Point>
  <LineString><coordinates>1,2 3,4</coordinates></LineString>
</MultiGeometry></Placemark></Folder>
<Folder><name>Roads</name>
<Placemark><name>Road</name><LineString><coordinates>1,2 3,4</coordinates></LineString></Placemark>
</Folder></Document></kml>
"""
SPLIT = "33,51,36,S,70,39,0,W\n33,51,18,S,70,39,0,W\n"
FORMS = {
    "kml": (KML, {}),
    "kml in latin-1": (KML.replace("UTF-8", "ISO-8859-1").encode("latin-1"), {}),
    "kmz": (zipped({"doc.kml": KML, "files/icon.png": b"\x89PNG"}), {}),
    "signs": ("lat;lon\n33°51′36″S;70°39′W\n33°51′18″S;70°39′W\n", {}),
    "split": (SPLIT, {}),
    "split, headed": ("LatDeg,LatMin,LatSec,LatDir,LonDeg,LonMin,LonSec,LonDir\n" + SPLIT, {}),
    "split, named": (
        "a,b,c,d\n-33,51.6,-70,39\n-33,51.3,-70,39\n",
        {"columns": {"latitude": ["a", "b"], "longitude": [3, 4]}},
    ),
    "hemispheres apart": ("lat,NS,lon,EW\n33.86,S,70.65,W\n33.855,S,70.65,W\n", {}),
    "matlab": (saved(savemat, {"lat": [-33.86, -33.855], "lon": [-70.65, -70.65]}), {}),
    "blank in the header": (
        "Our masts\nSite code;Owner;lat_lon\nA;X;-33.86, -70.65\nB;X;-33.855, -70.65\n",
        {},
    ),
    "address first": ('at,lat,lon\n"Roof\nHigh St, 3, Town",-33.86,-70.65\nB,-33.855,-70.65\n', {}),
    "address last": ('lat,lon,at\n-33.86,-70.65,"Roof\nHigh St, 3, Town"\n-33.855,-70.65,B\n', {}),
    "numbered names": ("name,lat,lon,by\n#1 Mill,-33.86,-70.65,X\n#2,-33.855,-70.65,X\n", {}),
    "marked names": ("name,lat,lon\n#Mill,-33.86,-70.65\nB,-33.855,-70.65\n", {"comments": False}),
    "marked names in json": (
        json.dumps([{"name": "#A", "lat": lat, "lon": -70.65} for lat in (-33.86, -33.855)]),
        {},
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_two_masts_read_the_same_in_every_form(form):
    data, options = FORMS[form]

    found = read("sites", data, **options)

    assert ORIGIN in found.notes[0]
    np.testing.assert_allclose(np.diff(found.sites.xy_m, axis=0), [[0, APART_M]], atol=0.01)


def test_kml_gives_names_data_folders_and_only_heights_above_the_ground():
    found = read("sites", KML)

    assert found.sites.names == ("#1 & co", "Ñuñoa")
    np.testing.assert_array_equal(found.sites.height_m, [32, np.nan])
    np.testing.assert_array_equal(found.sites.sectors.azimuth_deg, [90, np.nan])
    assert said(found, "left out 1 row", "placemark 3")
    assert not read("sites", KML, where={"folder": "Ours"}).warnings


def test_rows_of_one_mast_and_azimuth_are_one_sector():
    text = "x_m,y_m,Azimuth,Tilt,power_dbm\n0,0,360,4,40\n900,0,,,41\n0,0,-120°,6,42\n0,0,0,2,43\n"

    sectors = read("sites", text).sites.sectors

    found = np.c_[sectors.mast, sectors.azimuth_deg, sectors.downtilt_deg, sectors.power_dbm]
    np.testing.assert_array_equal(found, [[0, 0, 4, 43], [0, 240, 6, 42], [1, np.nan, np.nan, 41]])
    assert read("sites", text, columns={"azimuth": None}).sites.sectors is None
    assert list(read("sites", text, near=[0, 0], count=1).sites.sectors.mast) == [0, 0]


@pytest.mark.parametrize(
    ("kind", "text", "doubt", "settling"),
    [
        ("sites", "lat,lon\n47,3\n48,3\n", "whole degrees", None),
        ("sites", "x_m,y_m,height\n0,0,560\n", "altitude", {"columns": {"height": None}}),
        ("sites", "x_m,y_m,height\n0,0,260\n", "altitude", {"columns": {"height": "height"}}),
        ("sites", "x_m,y_m,az\n0,0,omni\n", "no single angle", {"columns": {"azimuth": None}}),
        ("sites", "x_m,y_m,az\n0,0,0/120/240\n", "no single angle", None),
        ("sites", "x_m,y_m,az\n0,0,0\n0,0,2.1\n0,0,4.2\n", "radians", {"columns": {"azimuth": 3}}),
        ("sites", "id,x_m,y_m,by\n#old,0,0,X\nA,90,0,X\n", "as a comment", {"comments": False}),
        ("users", "t,id,x_m,y_m\n0,a,1,1\n1,a,9,1\n", "{'t': '0'}", {"where": {"t": 0}}),
        ("users", "time,x_m,y_m\n0,1,1\n1,9,1\n", "stands still", {"where": {"time": 1}}),
    ],
)
def test_a_doubt_names_the_setting_that_settles_it(kind, text, doubt, settling):
    assert said(read(kind, text), doubt)
    if settling:
        assert not read(kind, text, **settling).warnings


def workbook(*rows, empty_rows=0):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    with zipfile.ZipFile(io.BytesIO(saved(book.save))) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    # Not even well formed, so that parsing them would fail.
    empty = b'<row><c s="0"></row>' * empty_rows + b"</sheetData>"
    return zipped({name: part.replace(b"</sheetData>", empty) for name, part in parts.items()})


def test_the_empty_end_of_a_workbook_is_never_parsed():
    data = workbook(("x_m", "y_m"), (0, 0), (), (500, 0), empty_rows=1000)

    assert len(read("sites", data).sites.names) == 2


def test_a_formula_with_no_value_matters_only_where_it_is_read():
    unused = workbook(("x_m", "y_m", "cost"), (0, 0, "=1+1"))

    assert len(read("sites", unused).sites.names) == 1
    with pytest.raises(netmimo.InputError, match="row 3: column 'x_m' has a formula"):
        read("sites", workbook(("x_m", "y_m"), (0, 0), ("=A2+500", 0)))


def test_a_member_of_an_archive_is_listed_whole_and_chosen_by_path_or_name():
    paths = [f"a-campaign-with-a-long-name/and/deep/folders/day_{n}.csv" for n in (1, 2)]
    data = zipped({".DS_Store": "x", paths[0]: "x_m,y_m\n1,2\n", paths[1]: "x_m,y_m\n3,4\n"})

    with pytest.raises(netmimo.InputError, match=f"holds '{paths[0]}', '{paths[1]}'; set"):
        read("users", data)
    for name in (paths[1], "day_2.csv"):
        assert read("users", data, sheet=name).users.xy_m.tolist() == [[3, 4]]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ("$node_(3) set X_ 1.5\n$node_(3) set Y_ 2.5\n", "ns-2 mobility trace, which is not read"),
        ('<!DOCTYPE kml [<!ENTITY a "b">]><kml>&a;</kml>', "entities"),
        ("<kml><Document><NetworkLink/></Document></kml>", "no placemarks"),
        ("<kml>" + "<Folder>" * 200, "nested"),
        ('name,x,y\n"A,1,2\nB,3,4\n"C",5,6\n', "line 2: a quote opens"),
        ('x,y,name\n1,2,"A\n3,4,B\n', "line 2: a quote opens"),
    ],
)
def test_what_is_not_read_says_so(data, cause):
    with pytest.raises(netmimo.InputError, match=cause):
        read("users", data)
