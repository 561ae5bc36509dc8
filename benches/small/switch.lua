local function step(op, acc)
  if op == "add" then return acc + 7
  elseif op == "double" then return acc * 2
  elseif op == "less" then return acc - 3
  elseif op == "wrap" then return acc % 1009
  else return acc end
end
local program = { "add", "double", "skip", "less", "add", "wrap" }
local acc = 1
for _ = 1, 400000 do for i = 1, #program do acc = step(program[i], acc) end end
print(acc)
