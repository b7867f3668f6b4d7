"""Installs packages of conda-forge into a folder, without those that they depend on.

Usage: conda_install.py FOLDER SPEC...
"""

import asyncio
import sys

from rattler import Gateway, MatchSpec, Platform, RepoDataRecord, install


async def newest_build(gateway: Gateway, spec: str) -> RepoDataRecord:
    platforms = [Platform.current(), Platform("noarch")]
    found = await gateway.query(["conda-forge"], platforms, [MatchSpec(spec)], recursive=False)
    records = [record for of_platform in found for record in of_platform]
    if not records:
        sys.exit(f"conda-forge has no {spec}")
    return max(records, key=lambda record: record.build_number)


async def main(folder: str, *specs: str) -> None:
    gateway = Gateway()
    records = [await newest_build(gateway, spec) for spec in specs]
    await install(records, target_prefix=folder, show_progress=False)


if __name__ == "__main__":
    asyncio.run(main(*sys.argv[1:]))
