import pytest

from regional.formats.gis.source_files import all_sources, checksums

SHA256_OF_ABC = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad"  # FIPS 180-2, B.1


def vrt_of(name, more=""):
    return f'<VRTDataset>{more}<SourceFilename relativeToVRT="1">{name}</SourceFilename></VRTDataset>'


@pytest.mark.parametrize("more", ["<PixelFunctionCode/>", "<Description>Höhe</Description>"])
def test_the_tiles_of_a_vrt_that_the_cache_distrusts_are_summed(tmp_path, more):
    (tmp_path / "tile.tif").write_text("abc")
    (tmp_path / "dem.vrt").write_text(vrt_of("tile.tif", more), "cp1252")
    assert all_sources(tmp_path / "dem.vrt") is None
    assert checksums([tmp_path / "dem.vrt"])[tmp_path / "tile.tif"] == SHA256_OF_ABC


def test_patterns_parts_and_tiles_are_all_summed(tmp_path):
    folder = tmp_path / "study [old]"
    wanted = ["a.shp", "a.dbf", "a.prj", "q/1.zrx", "q/2.zrx", "60/rain_10a.asc", "t/a&b.tif", "x.gdb/a0"]
    wanted += ["t/a&b.tif.aux.xml", "t/a&b.tfw", "gauges.csv"]
    for name in [*wanted, "a.qml", "ab.dbf", "gauges.pdf", "q/notes.txt", "t/unused.tif"]:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text("abc")
    (folder / "dem.vrt").write_text(vrt_of("t/a&amp;b.tif"))
    named = [
        "a.shp",
        "q/*.zrx",
        "{minutes}/rain_{years}a.asc",
        "dem.vrt",
        "x.gdb",
        "gauges.csv",
        "absent.csv",
        "none/*.csv",
    ]
    found = checksums(folder / name for name in named)
    assert found.pop(folder / "dem.vrt") != SHA256_OF_ABC
    assert found == {folder / name: SHA256_OF_ABC for name in wanted}
