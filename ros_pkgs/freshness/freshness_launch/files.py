"""Finds a launch file that is named by its package."""

from pathlib import Path

from ament_index_python import PackageNotFoundError, get_package_share_directory

SCHEME = "package://"


def share_folder(package: str) -> Path:
    try:
        return Path(get_package_share_directory(package))
    except (PackageNotFoundError, ValueError):
        raise FileNotFoundError(f"there is no package {package}: source its workspace") from None


def find_launch_file(name: str, package: str = "") -> Path:
    """With a package, the file is looked for as by `ros2 launch PACKAGE FILE`."""
    if name.startswith(SCHEME):
        package, _, path = name.removeprefix(SCHEME).partition("/")
        return share_folder(package) / path
    if not package:
        return Path(name)
    folder = share_folder(package)
    if "/" in name and (folder / name).is_file():
        return folder / name
    found = sorted(path for path in folder.rglob("*") if path.name == name and path.is_file())
    if not found:
        raise FileNotFoundError(f"package {package} has no file {name}, in {folder}")
    if len(found) > 1:
        choices = " or ".join(str(path.relative_to(folder)) for path in found)
        raise FileNotFoundError(f"package {package} has several files {name}: write {choices}")
    return found[0]
