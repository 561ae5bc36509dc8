from collections.abc import Callable


def unless(condition: bool, code: Callable[[], None]) -> None:
    if not condition:
        code()


def times(count: int, code: Callable[[int], None]) -> None:
    for i in range(count):
        code(i)


def each(i: int) -> None:
    def add() -> None:
        global total
        total += i

    unless(i % 3 == 0, add)


total = 0
times(1500000, each)
print(total)
