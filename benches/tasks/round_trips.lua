local echo = coroutine.wrap(function(n)
  while true do n = coroutine.yield(n + 1) end
end)
local total = 0
for _ = 1, 1000000 do total = echo(total) end
print(total)
