local function count_primes(limit)
  local is_prime = {}
  for i = 1, limit do is_prime[i] = true end
  local found = 0
  for n = 2, limit - 1 do
    if is_prime[n] then
      found = found + 1
      local multiple = n * n
      while multiple < limit do
        is_prime[multiple] = false
        multiple = multiple + n
      end
    end
  end
  return found
end
print(count_primes(1500000))
