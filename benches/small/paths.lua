local shop = { tax = { rate = 20 }, limits = { low = 10, high = 900 } }
function shop.tax:add_to(net) return net + net * self.rate // 100 end
local function price(net)
  if net < shop.limits.low then return 0 elseif net > shop.limits.high then return net end
  return shop.tax:add_to(net)
end
local total = 0
for i = 0, 1499999 do total = total + price(i % 1000) end
print(total)
