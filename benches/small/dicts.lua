local function tally(rounds)
  local counts = {}
  for i = 0, rounds - 1 do
    local key = "k" .. (i * 7919) % 5000
    counts[key] = (counts[key] or 0) + 1
  end
  return counts
end
local function area(box) return box.width * box.height end
local total = 0
for i = 0, 299999 do total = total + area({ width = i % 10, height = 3 }) end
print(total + tally(500000)["k42"])
