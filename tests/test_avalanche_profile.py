import numpy as np
import pytest

from shapfx import ShapfxWarning
from shapfx.avalanche import Profile

SURVEY = np.arange(0, 500, 5.0)


@pytest.mark.parametrize(
    "x, z, message",
    [
        ([0, 20, 10, 30], [9, 8, 7, 6], "not sorted.*20 is followed by 10 at position 2"),
        ([30, 20, 10], [9, 8, 7], "from the top"),
        ([0, 10, 10, 30], [9, 8, 7, 6], "10 is repeated"),
        ([0, 10, 20], [9, np.nan, 7], "gap.*position 1"),
        ([0, 10, np.inf], [9, 8, 7], "gap.*position 2"),
        ([0, 10, 20], [900, -9999, 800], "no-data"),
        ([0, 10, 20], np.ma.masked_equal([9, 0, 7], 0), "gap"),
        (np.delete(SURVEY, range(40, 60)), np.zeros(80), "no point between x = 195 and 300.*max_gap=105"),
        ([0, 10], [1, 2, 3], "same length"),
        ([0], [1], "at least 2"),
        (["a", "b"], [1, 2], "x must hold real numbers"),
    ],
)
def test_bad_points_are_located(x, z, message):
    with pytest.raises(ValueError, match=message):
        Profile(x, z)


def test_straight_stretches_are_not_gaps():
    for x in [[0, 1, 2, 3000, 3001], np.r_[SURVEY, 5000]]:
        assert Profile(x, np.zeros(len(x))).along(x[-1]) == x[-1]
    assert len(Profile(np.delete(SURVEY, range(40, 60)), np.zeros(80), max_gap=105).x) == 80


def test_a_path_surveyed_from_the_valley_draws_a_warning():
    with pytest.warns(ShapfxWarning, match="rises"):
        Profile([0, 500, 1000], [0, 20, 400])


def test_a_profile_owns_its_points():
    z = np.array([10.0, 0])
    path = Profile([0, 10], z)
    z[0] = 99
    assert path.z[0] == 10 and not path.z.flags.writeable


@pytest.mark.parametrize(
    "text, options",
    [
        ("x,z\n0,90\n50.5,40\n120,35\n", {}),
        ("0 90\n50.5 40\n120 35\n", {}),
        ("\ufeffElevation [m];Distance [m]\r\n90;0\r\n40;50,5\r\n35;120\r\n", {}),
        ("x,y,z,distance\n7,1,90,0\n8,2,40,50.5\n9,3,35,120\n", {}),
        ("Hoehe,Weg,Notiz\n90,0,a\n40,50.5,b\n35,120,c\n", {"x": "weg", "z": "Hoehe"}),
    ],
)
def test_files_as_people_write_them(tmp_path, text, options):
    (file := tmp_path / "path.csv").write_bytes(text.encode())
    path = Profile.read(file, **options)
    assert (path.x.tolist(), path.z.tolist(), path.name) == ([0, 50.5, 120], [90, 40, 35], "path")


@pytest.mark.parametrize(
    "text, options, message",
    [
        ("x,z\n0,90\n50,\n120,35\n", {}, "path.csv: .*gap.*line 3"),
        ("x,z\n0,90\n50,4O\n120,35\n", {}, "4O"),
        ("x,y,z\n7,1,90\n8,2,40\n", {}, "x= and z="),
        ("distance_km,z\n0,90\n1,40\n", {}, "not in metres"),
        ("x,z\n0,90\n50,40\n", {"z": "height"}, "no column 'height'"),
        ("x,z\n0,90\n", {}, "at least 2"),
    ],
)
def test_bad_files_are_located(tmp_path, text, options, message):
    (file := tmp_path / "path.csv").write_text(text)
    with pytest.raises(ValueError, match=message):
        Profile.read(file, **options)


@pytest.mark.parametrize("name", ["gar", "kot"])
def test_the_real_paths_are_read(outside_data, name):
    file = outside_data / f"path_{name}.csv"
    path = Profile.read(file)
    assert np.allclose([path.x, path.z], np.loadtxt(file, delimiter=",", skiprows=1).T, rtol=1e-15)
