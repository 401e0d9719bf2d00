"""Print what building and running netmimo needs, as a requirements file."""

import sys
import tomllib

with open(sys.argv[1], "rb") as file:
    settings = tomllib.load(file)
print(*settings["build-system"]["requires"], *settings["project"]["dependencies"], sep="\n")
