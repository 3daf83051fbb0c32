"""What pip is told to install, on machines other than this one."""

import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

PROJECT = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
NEEDS = {need.name: need for need in map(Requirement, PROJECT["dependencies"])}


@pytest.mark.parametrize(
    ("system", "machine", "version", "has_wheel"),
    [
        ("darwin", "arm64", "Darwin Kernel Version 21.6.0: Mon Jun 24 00:56:10 PDT 2024", False),
        ("darwin", "arm64", "Darwin Kernel Version 22.6.0: Wed Jul  5 22:22:05 PDT 2023", False),
        ("darwin", "arm64", "Darwin Kernel Version 23.0.0: Fri Sep 15 14:41:43 PDT 2023", True),
        ("darwin", "arm64", "Darwin Kernel Version 25.1.0: Mon Oct 20 19:32:41 PDT 2025", True),
        ("linux", "x86_64", "#1 SMP PREEMPT_DYNAMIC Debian 6.1.76-1 (2024-02-01)", True),
        ("linux", "aarch64", "#1 SMP PREEMPT_DYNAMIC Debian 6.1.76-1 (2024-02-01)", False),
        ("win32", "AMD64", "10.0.22631", False),
    ],
)
def test_operon_is_asked_for_only_where_it_has_a_wheel(system, machine, version, has_wheel):
    there = {"sys_platform": system, "platform_machine": machine, "platform_version": version}
    assert NEEDS["pyoperon"].marker.evaluate({**there, "python_version": "3.12"}) == has_wheel


def test_what_the_libraries_need_but_do_not_declare():
    assert not NEEDS["psutil"].marker  # for loky, where there is no pgrep
    assert "0.10.0" not in NEEDS["jax"].specifier  # It prints errors as it loads our cache.
    assert "dask-jobqueue" in [
        Requirement(x).name for x in PROJECT["optional-dependencies"]["dask"]
    ]
