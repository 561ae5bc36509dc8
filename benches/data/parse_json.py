"""Parses a JSON array."""

import gc
import json
import sys

# The collector would only scan the growing list again and again.
gc.disable()
with open(sys.argv[1], encoding="utf-8") as file:
    print(len(json.load(file)))
