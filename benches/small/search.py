def is_prime(n: int) -> bool:
    d = 2
    while d * d <= n:
        if n % d == 0:
            return False
        d += 1
    return True


def index_in(items: list[int], wanted: int) -> int:
    for i, item in enumerate(items):
        if item == wanted:
            return i
    return -1


primes = [n for n in range(2, 60001) if is_prime(n)]
print(sum(index_in(primes, k * 97 + 2) for k in range(600)) + len(primes))
