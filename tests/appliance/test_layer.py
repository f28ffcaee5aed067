"""The layer's Python, and its metadata in BitBake's own parser and fetcher.

The upstream layers are not at hand, so each class that they provide is an empty file here.
"""

import hashlib
import json
import os
import re
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path
from typing import Any
from unittest.mock import Mock

# The package from PyPI lacks BitBake's servers, which parsing does not use.
sys.modules.update({name: Mock() for name in ["hashserv", "hashserv.client"]})
import bb.data
import bb.fetch2
import bb.parse
import bb.siggen

PROJECT = Path(__file__).resolve().parents[2]
LAYER = PROJECT / "yocto/meta-mobridge"
sys.path.insert(0, str(LAYER / "lib"))
from mobridge import cargo

UPSTREAM_CLASSES = ["allarch", "bundle", "cargo", "core-image", "systemd", "useradd"]


def lock(source: str, checksum: str = 'checksum = "abc"') -> str:
    return f"""
        version = 4
        [[package]]
        name = "member"
        version = "0.1.0"
        [[package]]
        name = "toml-edit"
        version = "1.0.0+spec-1.1"
        source = "{source}"
        {checksum}
    """


def is_met(expression: str, licences: set[str]) -> bool:
    """Whether keeping to these licences is enough for an SPDX expression."""
    if group := re.search(r"\(([^()]*)\)", expression):
        value = "met" if is_met(group[1], licences) else "unmet"
        return is_met(expression.replace(group[0], value), licences | {"met"})
    return any(set(choice.split(" AND ")) <= licences for choice in expression.split(" OR "))


class Crates(unittest.TestCase):
    def test_the_registry_is_named_by_either_kind_of_index(self) -> None:
        crate = cargo.Crate(
            "crate://crates.example/toml-edit/1.0.0+spec-1.1",
            "toml-edit-1.0.0+spec-1.1.sha256sum",
            "abc",
        )
        for source in [
            "registry+https://git.example/team/crates.example-index",
            "sparse+https://index.crates.example/",
        ]:
            self.assertEqual(cargo.crates(lock(source)), [crate])

    def test_what_cannot_be_verified_is_refused_by_name(self) -> None:
        with self.assertRaisesRegex(ValueError, "toml-edit .* comes from git"):
            cargo.crates(lock("git+https://git.example/toml#0123", ""))
        with self.assertRaisesRegex(ValueError, "toml-edit .* has no checksum"):
            cargo.crates(lock("sparse+https://index.crates.example/", ""))


class Metadata(unittest.TestCase):
    def setUp(self) -> None:
        self.build = Path(self.enterContext(tempfile.TemporaryDirectory()))
        stubs = [f"classes/{name}.bbclass" for name in UPSTREAM_CLASSES]
        for stub in [*stubs, "conf/distro/include/security_flags.inc"]:
            (self.build / stub).parent.mkdir(parents=True, exist_ok=True)
            (self.build / stub).touch()

        data = bb.data.init()
        for name in ["BBPATH", "TOPDIR", "DL_DIR", "PERSISTENT_DIR"]:
            data.setVar(name, str(self.build))
        data.setVar("BB_GLOBAL_PYMODULES", "os sys time")
        data.setVar("OVERRIDES", "mobridge-os")
        data.setVar("BB_NO_NETWORK", "1")
        data.setVar("PATH", os.environ["PATH"])
        data.setVar("LAYERDIR", str(LAYER))
        bb.parse.siggen = bb.siggen.init(data)
        data = bb.parse.handle(str(LAYER / "conf/layer.conf"), data, True, baseconfig=True)
        data.expandVarref("LAYERDIR")
        for name in ["templates/default/local.conf.sample", "distro/mobridge-os.conf"]:
            copy = self.build / "next.conf"
            copy.write_text((LAYER / "conf" / name).read_text())
            data = bb.parse.handle(str(copy), data, True, baseconfig=True)
        self.base = data

    def parse(self, recipe: Path) -> Any:
        data = self.base.createCopy()
        name = recipe.stem.split("_")[0]
        for variable in ["PN", "BP"]:
            data.setVar(variable, name)
        data.setVar("THISDIR", str(recipe.parent))
        data.setVar("FILESEXTRAPATHS", "")
        data.setVar("SRC_URI", "")
        data.setVar("FILESPATH", "${FILESEXTRAPATHS}${THISDIR}/files")
        data.setVar("__bbclasstype", "recipe")
        if recipe.suffix == ".bbappend":
            data.setVar("__BBAPPEND", str(recipe))
            recipe = self.build / f"{name}.bb"
            recipe.touch()
        return bb.parse.handle(str(recipe), data)[""]

    def fetcher(self, recipe: Any) -> Any:
        return bb.fetch2.Fetch(recipe.getVar("SRC_URI").split(), recipe, cache=False)

    def test_every_recipe_parses_and_finds_its_files(self) -> None:
        recipes = [path for pattern in ["*.bb", "*.bbappend"] for path in LAYER.rglob(pattern)]
        self.assertGreaterEqual(len(recipes), 9)
        for path in recipes:
            fetcher = self.fetcher(self.parse(path))
            for url in fetcher.urls:
                if url.startswith("file:"):
                    self.assertTrue(Path(fetcher.localpath(url)).exists(), f"{path.name}: {url}")

    def test_the_bundle_suits_the_image(self) -> None:
        bundle = self.parse(LAYER / "recipes-core/bundles/mobridge-bundle_1.0.bb")
        system = (LAYER / "recipes-core/rauc/files/system.conf").read_text().splitlines()
        self.assertIn(bundle.expand("compatible=${RAUC_BUNDLE_COMPATIBLE}"), system)
        self.assertIn(bundle.expand("bundle-formats=${RAUC_BUNDLE_FORMAT}"), system)
        self.assertEqual(bundle.getVar("RAUC_BUNDLE_VERSION"), f"{cargo.version(str(PROJECT))}+1")

    def test_the_recipes_sources_are_a_whole_workspace_and_its_crates(self) -> None:
        recipe = self.parse(LAYER / "recipes-mobridge/mobridge/mobridge_git.bb")
        fetcher = self.fetcher(recipe)
        crates = [source for source in fetcher.ud.values() if source.type == "crate"]
        self.assertEqual(len(crates), (PROJECT / "Cargo.lock").read_text().count("\nchecksum = "))

        # Cargo has fetched those that this machine's build needs.
        home = Path(os.environ.get("CARGO_HOME", Path.home() / ".cargo"))
        cached = {path.name: path for path in home.glob("registry/cache/*/*.crate")}
        at_hand = [crate for crate in crates if crate.parm["downloadfilename"] in cached]
        self.assertGreater(len(at_hand), 100)
        for crate in at_hand:
            content = cached[crate.parm["downloadfilename"]].read_bytes()
            self.assertEqual(crate.sha256_expected, hashlib.sha256(content).hexdigest())

        fetcher.unpack(str(self.build), [url for url in fetcher.urls if url.startswith("file:")])
        source = self.build / "mobridge"
        metadata = ["cargo", "metadata", "--frozen", "--no-deps", "--format-version=1"]
        packages = json.loads(subprocess.check_output(metadata, cwd=source))["packages"]
        self.assertIn(("mobridge", recipe.getVar("PV")), [(p["name"], p["version"]) for p in packages])
        licence = hashlib.md5((source / "LICENSE").read_bytes()).hexdigest()
        self.assertEqual(recipe.getVar("LIC_FILES_CHKSUM"), f"file://LICENSE;md5={licence}")

        for variable, value in [("S", source), ("D", self.build / "image"), ("datadir", "/share")]:
            recipe.setVar(variable, str(value))
        recipe.setVar("B", str(self.build))
        recipe.setVar("RUST_HOST_SYS", "aarch64-unknown-linux-gnu")
        for task in ["do_compile", "do_install"]:
            subprocess.run(["sh", "-ec", recipe.getVar(task)], check=True)
        factory = (self.build / "image/share/mobridge/factory.toml").read_text()
        self.assertIn('\nlisten = "0.0.0.0:', factory)

        notice = (self.build / "image/share/mobridge/copyright").read_text(encoding="utf-8")
        self.check_licences(notice, set(recipe.getVar("LICENSE").split(" & ")))

    def check_licences(self, notice: str, declared: set[str]) -> None:
        """The recipe names every licence that the program needs, and no other."""
        linked = dict(re.findall(r"(?m)^(.+)\n    Licence: (.+)$", notice))
        names = {title.split()[0] for title in linked}
        self.assertIn("sled", names)
        self.assertNotIn("rumqttd", names, "only the demo has a broker")

        def unmet(licences: set[str]) -> dict[str, str]:
            return {title: terms for title, terms in linked.items() if not is_met(terms, licences)}

        self.assertEqual(unmet(declared), {})
        for licence in declared:
            self.assertTrue(unmet(declared - {licence}), f"nothing needs {licence}")


if __name__ == "__main__":
    unittest.main()
