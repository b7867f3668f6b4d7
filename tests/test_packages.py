"""The layout: every folder of ros_pkgs is a ROS package that explains itself."""

from xml.etree import ElementTree

from support import ROOT


def test_every_folder_of_ros_pkgs_has_a_manifest_of_its_own_name_and_a_readme():
    folders = [path for path in (ROOT / "ros_pkgs").iterdir() if path.is_dir()]
    assert folders
    needed = [folder / name for folder in folders for name in ("package.xml", "README.md")]
    assert [str(path.relative_to(ROOT)) for path in needed if not path.is_file()] == []
    for folder in folders:
        assert ElementTree.parse(folder / "package.xml").findtext("name") == folder.name
