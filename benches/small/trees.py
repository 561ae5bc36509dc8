Tree = list["Tree"]


def grow(depth: int) -> Tree:
    return [] if depth == 0 else [grow(depth - 1), grow(depth - 1)]


def size(tree: Tree) -> int:
    return 1 if not tree else 1 + size(tree[0]) + size(tree[1])


print(sum(size(grow(14)) for _ in range(30)))
