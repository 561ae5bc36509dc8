local function unless(condition, code) if not condition then return code() end end
local function times(count, code) for i = 0, count - 1 do code(i) end end
local total = 0
times(1500000, function(i)
  unless(i % 3 == 0, function() total = total + i end)
end)
print(total)
