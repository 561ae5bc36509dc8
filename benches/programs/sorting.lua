local seed = 13
local function draw(bound) seed = seed * 16807 % 2147483647; return seed % bound end
local function add(to, items, from, last)
  for i = from or 1, last or #items do to[#to + 1] = items[i] end
  return to
end
local function merge_sort(items)
  if #items < 2 then return items end
  local half = math.floor(#items / 2)
  local a, b = merge_sort(add({}, items, 1, half)), merge_sort(add({}, items, half + 1))
  local merged, i, j = {}, 1, 1
  while i <= #a and j <= #b do
    if a[i] <= b[j] then merged[#merged + 1] = a[i]; i = i + 1 else merged[#merged + 1] = b[j]; j = j + 1 end
  end
  return add(add(merged, a, i), b, j)
end
local function filter(items, test)
  local kept = {}
  for _, item in ipairs(items) do if test(item) then kept[#kept + 1] = item end end
  return kept
end
local function quicksort(items)
  if #items < 2 then return items end
  local pivot = items[1]
  local sorted = add(quicksort(filter(items, function(x) return x < pivot end)), filter(items, function(x) return x == pivot end))
  return add(sorted, quicksort(filter(items, function(x) return x > pivot end)))
end
local function checksum(items)
  local sum = 0
  for _, item in ipairs(items) do sum = (item + sum * 31) % 1000003 end
  return sum
end
local numbers = {}
for i = 1, 60000 do numbers[i] = draw(1000000) end
print(checksum(merge_sort(numbers)))
print(checksum(quicksort(numbers)))
