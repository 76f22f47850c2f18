"""Freezes what this tree offers, in `frozen/VERSION/`. Run it once, on the commit to release:

    python -m tests.promises.freeze VERSION

The tests then hold every later commit to it, and to each earlier release.
"""

import argparse
import subprocess

import yaml

from tests.promises.data_folder import write_data_folder
from tests.promises.offers import OFFERS
from tests.promises.problems import PROBLEMS, answer, solved
from tests.promises.releases import FROZEN
from tests.promises.routes import Component


class _Dumper(yaml.SafeDumper):
    """Writes a component once, as `&Name`, and as `*Name` from then on."""

    def represent_component(self, component):
        node = self.represent_dict(component)
        node.name = component.name
        return node

    def generate_anchor(self, node):
        name = getattr(node, "name", None)
        return name if name and name not in self.anchors.values() else super().generate_anchor(node)


_Dumper.add_representer(Component, _Dumper.represent_component)


def freeze(folder):
    trees = {subject: offer() for subject, offer in OFFERS.items()}
    trees["answers"] = {name: answer(name, solved(name)) for name in PROBLEMS}
    folder.mkdir(parents=True)
    for subject, tree in trees.items():
        style = False if subject == "errors" else None
        text = yaml.dump(tree, None, _Dumper, default_flow_style=style, sort_keys=False, width=100)
        (folder / f"{subject}.yaml").write_text(text, encoding="utf-8")
    write_data_folder(folder / "data_folder.zip")
    # The tests take the release's client from this commit.
    (folder / "commit").write_bytes(subprocess.check_output(["git", "rev-parse", "HEAD"]))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Freezes what this tree offers.")
    parser.add_argument("version")
    folder = FROZEN / parser.parse_args().version
    if folder.exists():
        parser.error(f"{folder} exists, and what was released does not change")
    freeze(folder)
