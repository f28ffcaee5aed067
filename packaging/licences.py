#!/usr/bin/env python3
"""Prints the licences and copyright notices of the program and of all that is linked into it.

    packaging/licences.py --target aarch64-unknown-linux-gnu --no-default-features

Give it the target and the features that the program was built with.
"""

import argparse
import json
import re
import subprocess
import sys
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

PROJECT = Path(__file__).resolve().parents[1]

LICENCE_NAME = re.compile(r"(?i)\.?((un)?licen[cs]es?|copying|copyright|notice|authors)\b")
SOURCE_SUFFIXES = {".rs", ".c", ".h", ".S", ".pl"}
NOT_LINKED = {"benches", "examples", "tests"}
COPYRIGHT = re.compile(r"[\s/*#!;]*((?:SPDX-FileCopyrightText:|Copyright\b).*\b\d{4}\b.*?)[\s*/]*$")
HEADER_LINES = 30

# How to know a standard text among the crates' files, for what comes with no text of its own.
STANDARD_TEXTS = {
    "Apache-2.0": r"(?s)\s*Apache License\s+Version 2\.0,.*END OF TERMS AND CONDITIONS\s*",
    "MIT": r"(?s)\s*Permission is hereby granted, free of charge,.{900,1100}SOFTWARE\.\s*",
    "Unicode-3.0": r"(?s)\s*UNICODE LICENSE V3.*",
}

INTRODUCTION = """\
The program also contains the following. Where a licence has OR, either side may be chosen.
Each crate is unchanged, and its source is the Rust crate of that name and version.
The numbered texts are at the end. The MPL is given in full in /usr/share/common-licenses."""


class Crate(NamedTuple):
    name: str
    version: str
    licence: str
    authors: list[str]
    repository: str | None
    folder: Path


class Entry(NamedTuple):
    title: str
    licence: str
    notices: list[str]
    # By file name.
    texts: dict[str, str]


def cargo(*arguments: str) -> str:
    return subprocess.check_output(["cargo", "--locked", *arguments], cwd=PROJECT, encoding="utf-8")


def known_crates(target: str) -> list[Crate]:
    """All that the workspace takes from others, in any build for the target."""
    metadata = json.loads(cargo("metadata", "--format-version=1", f"--filter-platform={target}"))
    crates = []
    for package in metadata["packages"]:
        if package["id"] in metadata["workspace_members"]:
            continue
        crate = Crate(
            name=package["name"],
            version=package["version"],
            # Old crates have a slash for OR.
            licence=re.sub(r"\s*/\s*", " OR ", package["license"] or ""),
            authors=package["authors"],
            repository=package["repository"],
            folder=Path(package["manifest_path"]).parent,
        )
        crates.append(crate)
    return sorted(crates, key=lambda crate: (crate.name, crate.version))


def linked_crates(known: list[Crate], target: str, default_features: bool) -> list[Crate]:
    """From `cargo tree`, since `cargo metadata` has the features of the whole workspace."""
    options = [f"--target={target}", "--edges=normal,no-proc-macro", "--prefix=none"]
    if not default_features:
        options.append("--no-default-features")
    tree = cargo("tree", "--package=mobridge", "--color=never", *options)
    linked = {tuple(line.split()[:2]) for line in tree.splitlines()}
    return [crate for crate in known if (crate.name, f"v{crate.version}") in linked]


def files(crate: Crate) -> Iterator[Path]:
    """Relative to the crate's folder."""
    for path in sorted(crate.folder.rglob("*")):
        relative = path.relative_to(crate.folder)
        if path.is_file() and relative.parts[0] not in NOT_LINKED:
            yield relative


def licence_files(crate: Crate) -> dict[str, str]:
    texts = {}
    for path in files(crate):
        if path.suffix not in SOURCE_SUFFIXES and any(map(LICENCE_NAME.match, path.parts)):
            texts[str(path)] = (crate.folder / path).read_text(encoding="utf-8", errors="replace")
    return texts


def copyright_lines(crate: Crate) -> list[str]:
    """Those at the top of its source files, which its licence files may lack."""
    found = set()
    for path in files(crate):
        if path.suffix not in SOURCE_SUFFIXES:
            continue
        with (crate.folder / path).open(encoding="utf-8", errors="replace") as source:
            for line in islice(source, HEADER_LINES):
                if match := COPYRIGHT.match(line):
                    found.add(match[1].replace("SPDX-FileCopyrightText:", "Copyright"))
    return sorted(found)


def standard_text(licence: str, known: list[Crate]) -> str:
    for crate in known:
        for text in licence_files(crate).values():
            if re.fullmatch(STANDARD_TEXTS[licence], text):
                return text
    sys.exit(f"packaging/licences.py: no crate has the plain text of {licence}")


def crate_entry(crate: Crate, known: list[Crate]) -> Entry:
    title = f"{crate.name} {crate.version}"
    if not crate.licence:
        sys.exit(f"packaging/licences.py: {title} names no licence")
    texts = licence_files(crate)
    if not texts:
        choices = [name for name in STANDARD_TEXTS if name in crate.licence.split(" OR ")]
        if not choices or " AND " in crate.licence:
            sys.exit(f"packaging/licences.py: {title} has no text for {crate.licence}")
        texts = {choices[0]: standard_text(choices[0], known)}
    notices = [f"Source: {crate.repository}"] if crate.repository else []
    notices += [f"Author: {author}" for author in crate.authors]
    return Entry(title, crate.licence, notices + copyright_lines(crate), texts)


def standard_library_entry(known: list[Crate]) -> Entry:
    return Entry(
        "The Rust standard library",
        "(MIT OR Apache-2.0) AND Unicode-3.0",
        ["Copyright The Rust Project Developers"],
        {name: standard_text(name, known) for name in STANDARD_TEXTS},
    )


def entries(target: str, default_features: bool) -> list[Entry]:
    known = known_crates(target)
    linked = linked_crates(known, target, default_features)
    return [standard_library_entry(known), *(crate_entry(crate, known) for crate in linked)]


def notice(linked: list[Entry]) -> str:
    """Each text is given once, however many crates have it."""
    numbers: dict[str, int] = {}
    paragraphs = [(PROJECT / "LICENSE").read_text(encoding="utf-8").strip(), "=" * 80, INTRODUCTION]
    for entry in linked:
        lines = [f"Licence: {entry.licence}", *entry.notices]
        for name, text in entry.texts.items():
            number = numbers.setdefault(text.strip("\n"), len(numbers) + 1)
            lines.append(f"{name}: text {number}")
        paragraphs.append("\n    ".join([entry.title, *lines]))
    for text, number in numbers.items():
        paragraphs += [f"==== Text {number} ====", text]
    return "\n\n".join(paragraphs) + "\n"


def main() -> None:
    parser = argparse.ArgumentParser(description="Prints the licences of all that is linked.")
    parser.add_argument("--target", required=True)
    parser.add_argument("--no-default-features", action="store_true")
    arguments = parser.parse_args()
    linked = entries(arguments.target, not arguments.no_default_features)
    sys.stdout.buffer.write(notice(linked).encode())


if __name__ == "__main__":
    main()
