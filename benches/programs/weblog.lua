local seed = 9
local function draw(bound) seed = seed * 16807 % 2147483647; return seed % bound end
local statuses, log = { 200, 200, 200, 304, 404, 500 }, {}
for i = 1, 5000 do log[i] = table.concat({ "GET /page/", draw(300), " ", statuses[draw(6) + 1], " ", draw(9000) }) end
local function parse(line)
  local fields = {}
  for field in line:gmatch("[^ ]+") do fields[#fields + 1] = field end
  return { page = fields[2], status = tonumber(fields[3]), bytes = tonumber(fields[4]) }
end
local function add_to(totals, key, amount) totals[key] = (totals[key] or 0) + amount end
local bytes, errors, names = {}, {}, {}
for _ = 1, 30 do
  for _, line in ipairs(log) do
    local request = parse(line)
    add_to(bytes, request.page, request.bytes)
    if request.status >= 400 then add_to(errors, request.page, 1) end
  end
end
for name in pairs(errors) do names[#names + 1] = name end
table.sort(names)
for i = 1, 5 do print(names[i] .. " " .. bytes[names[i]] .. " " .. errors[names[i]]) end
