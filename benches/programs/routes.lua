local towns, seed = 3000, 11
local function draw(bound) seed = seed * 16807 % 2147483647; return seed % bound end
local roads = {}
for town = 0, towns - 1 do
  roads[town] = {}
  for i = 1, 5 do roads[town][i] = { draw(towns), 1 + draw(50) } end
end
local items = {}
local function cost_at(at) return items[at + 1][1] end
local function swap(a, b) items[a + 1], items[b + 1] = items[b + 1], items[a + 1] end
local function push(item)
  items[#items + 1] = item
  local at = #items - 1
  while at > 0 and cost_at(at) < cost_at(math.floor((at - 1) / 2)) do
    local parent = math.floor((at - 1) / 2)
    swap(at, parent)
    at = parent
  end
end
local function take()
  swap(0, #items - 1)
  local top, at = table.remove(items), 0
  while true do
    local child = at * 2 + 1
    if child >= #items then break end
    if child + 1 < #items and cost_at(child + 1) < cost_at(child) then child = child + 1 end
    if cost_at(at) <= cost_at(child) then break end
    swap(at, child)
    at = child
  end
  return top
end
for start = 0, 7 do
  local best, total = {}, 0
  for town = 0, towns - 1 do best[town] = -1 end
  push({ 0, start })
  while #items > 0 do
    local nearest = take()
    local cost, town = nearest[1], nearest[2]
    if best[town] < 0 then
      best[town] = cost
      for _, road in ipairs(roads[town]) do
        if best[road[1]] < 0 then push({ cost + road[2], road[1] }) end
      end
    end
  end
  for town = 0, towns - 1 do total = total + best[town] end
  print(total)
end
