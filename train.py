"""The same as `relay-gym train`. Try `python train.py --help`."""

import sys

from relay_gym.cli import main

if __name__ == "__main__":
    sys.exit(main(["train", *sys.argv[1:]]))
