def count_primes(limit: int) -> int:
    is_prime: list[bool] = []
    for _ in range(limit):
        is_prime.append(True)
    found = 0
    for n in range(2, limit):
        if is_prime[n]:
            found += 1
            multiple = n * n
            while multiple < limit:
                is_prime[multiple] = False
                multiple += n
    return found


print(count_primes(1500000))
