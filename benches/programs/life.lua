local size, seed = 40, 7
local function coin() seed = seed * 16807 % 2147483647; return seed % 3 == 0 and 1 or 0 end
local function cell_at(grid, y, x) return grid[(y + size) % size + 1][(x + size) % size + 1] end
local offsets = { -1, 0, 1 }
local function neighbours(grid, y, x)
  local total = 0
  for _, dy in ipairs(offsets) do
    for _, dx in ipairs(offsets) do total = total + cell_at(grid, y + dy, x + dx) end
  end
  return total - cell_at(grid, y, x)
end
local function build(cell)
  local grid = {}
  for y = 0, size - 1 do
    local row = {}
    for x = 0, size - 1 do row[x + 1] = cell(y, x) end
    grid[y + 1] = row
  end
  return grid
end
local function step(grid)
  return build(function(y, x)
    local around = neighbours(grid, y, x)
    if around == 3 then return 1 elseif around == 2 then return cell_at(grid, y, x) else return 0 end
  end)
end
local function population(grid)
  local total = 0
  for _, row in ipairs(grid) do for _, cell in ipairs(row) do total = total + cell end end
  return total
end
local world = build(coin)
for generation = 0, 119 do
  world = step(world)
  if generation % 30 == 29 then print(population(world)) end
end
