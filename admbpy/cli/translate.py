"""`admbpy translate MODEL.tpl`: write the template as a Python model."""

import argparse
import sys
from pathlib import Path

from admbpy.cli.build import add_linking_arguments
from admbpy.errors import InputError
from admbpy.files.text import find_file, read_text
from admbpy.files.writing import write_file


def main(argv: list[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="admbpy translate", description="Turn an ADMB template into a Python model that runs by itself."
    )
    parser.add_argument("template", help="a .tpl file")
    add_linking_arguments(parser)
    parser.add_argument("-o", "--output", help="the file to write, or - for the screen (default: MODEL.py)")
    parser.add_argument("--force", action="store_true", help="replace a file that is already there")
    options = parser.parse_intermixed_args(argv)
    template = find_file(options.template) or find_file(f"{options.template}.tpl")
    if template is None:
        raise InputError(f"{options.template}: no such file")
    from admbpy.tpl import translate

    python = translate(template, options.sources, options.include_folders)
    if options.output == "-":
        sys.stdout.write(python)
        return 0
    target = Path(options.output) if options.output else template.with_suffix(".py")
    if target.exists() and target.samefile(template):
        raise InputError(f"{target}: is the template itself; name another file with -o")
    if target.exists() and not options.force and read_text(target) != python:
        raise InputError(f"{target}: is already there and may hold your edits; --force replaces it")
    write_file(target, python)
    print(f"Wrote {target}. Run it with: python {target}")
    return 0
