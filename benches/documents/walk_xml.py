import sys
from xml.etree.ElementTree import iterparse

trees = years = 0
events = iterparse(sys.argv[1], events=("start", "end"))
_, root = next(events)
for event, element in events:
    if event == "end":
        if element.tag == "age":
            years += int(element.text)
        elif element.tag == "tree":
            trees += 1
            root.clear()
print(trees, years)
