"""The ROS packages' layout, and the Debian package."""

import subprocess
from xml.etree import ElementTree

from support import ROOT


def test_every_folder_of_ros_pkgs_has_a_manifest_of_its_own_name_and_a_readme():
    folders = [path for path in (ROOT / "ros_pkgs").iterdir() if path.is_dir()]
    assert folders
    needed = [folder / name for folder in folders for name in ("package.xml", "README.md")]
    assert [str(path.relative_to(ROOT)) for path in needed if not path.is_file()] == []
    for folder in folders:
        assert ElementTree.parse(folder / "package.xml").findtext("name") == folder.name


def test_the_debian_package_gives_a_command_that_needs_no_ros(tmp_path):
    built = subprocess.run(
        [ROOT / "dev", "package", tmp_path], capture_output=True, text=True, check=True
    )
    subprocess.run(["dpkg-deb", "--extract", built.stdout.strip(), tmp_path / "root"], check=True)
    command = tmp_path / "root/usr/bin/freshness"
    synth = subprocess.run(
        [command, "synth", ROOT / "config/aeb.yaml"], env={}, text=True, capture_output=True
    )
    assert synth.returncode == 0 and "Verified schedule" in synth.stdout
    watch = subprocess.run([command, "watch"], env={}, capture_output=True, text=True)
    assert watch.returncode == 2 and "source the ROS workspace" in watch.stderr
