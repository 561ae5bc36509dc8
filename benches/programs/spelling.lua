local seed, letters = 3, "etaoinshr"
local function draw(bound) seed = seed * 16807 % 2147483647; return seed % bound end
local function make_word()
  local parts = {}
  for i = 1, 4 + draw(6) do local at = draw(9) + 1; parts[i] = letters:sub(at, at) end
  return table.concat(parts)
end
local function distance(a, b)
  local previous = {}
  for j = 0, #b do previous[j + 1] = j end
  for i = 1, #a do
    local row = { i }
    for j = 1, #b do
      local cost = a:sub(i, i) == b:sub(j, j) and 0 or 1
      row[j + 1] = math.min(previous[j] + cost, previous[j + 1] + 1, row[j] + 1)
    end
    previous = row
  end
  return previous[#previous]
end
local known, total = {}, 0
for i = 1, 300 do known[i] = make_word() end
for _ = 1, 100 do
  local typed, least = make_word(), 99
  for _, word in ipairs(known) do least = math.min(least, distance(word, typed)) end
  total = total + least
end
print(total)
