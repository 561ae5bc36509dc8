SIZE = 40
seed = 7
Grid = list[list[int]]


def coin() -> int:
    global seed
    seed = seed * 16807 % 2147483647
    return 1 if seed % 3 == 0 else 0


def cell_at(grid: Grid, y: int, x: int) -> int:
    return grid[(y + SIZE) % SIZE][(x + SIZE) % SIZE]


def neighbours(grid: Grid, y: int, x: int) -> int:
    total = 0
    for dy in (-1, 0, 1):
        for dx in (-1, 0, 1):
            total += cell_at(grid, y + dy, x + dx)
    return total - cell_at(grid, y, x)


def fate(grid: Grid, y: int, x: int) -> int:
    around = neighbours(grid, y, x)
    return 1 if around == 3 else cell_at(grid, y, x) if around == 2 else 0


def main() -> None:
    world = [[coin() for _ in range(SIZE)] for _ in range(SIZE)]
    for generation in range(120):
        world = [[fate(world, y, x) for x in range(SIZE)] for y in range(SIZE)]
        if generation % 30 == 29:
            print(sum(map(sum, world)))


main()
