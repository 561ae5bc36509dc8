local function is_prime(n)
  local d = 2
  while d * d <= n do
    if n % d == 0 then return false end
    d = d + 1
  end
  return true
end
local function index_in(items, wanted)
  for i, item in ipairs(items) do if item == wanted then return i - 1 end end
  return -1
end
local primes = {}
for n = 2, 60000 do if is_prime(n) then primes[#primes + 1] = n end end
local total = 0
for k = 0, 599 do total = total + index_in(primes, k * 97 + 2) end
print(total + #primes)
