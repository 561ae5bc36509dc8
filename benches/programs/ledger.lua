local Account = {}
Account.__index = Account
function Account:deposit(amount) self.balance = self.balance + amount; self.entries = self.entries + 1 end
function Account:withdraw(amount)
  if amount > self.balance then return { message = "overdraft" } end
  self.balance = self.balance - amount
  self.entries = self.entries + 1
end
local seed = 5
local function draw(bound) seed = seed * 16807 % 2147483647; return seed % bound end
local accounts = {}
for i = 1, 200 do accounts[i] = setmetatable({ balance = 100 + draw(400), entries = 0 }, Account) end
local function transfer(from, to, amount)
  local failure = from:withdraw(amount)
  if failure then return { message = "transfer refused", cause = failure } end
  to:deposit(amount)
end
local refused, entries, most = 0, 0, 0
for _ = 1, 400000 do
  local payer, payee = accounts[draw(200) + 1], accounts[draw(200) + 1]
  if transfer(payer, payee, draw(100)) then refused = refused + 1 end
end
for _, one in ipairs(accounts) do entries = entries + one.entries; most = math.max(most, one.balance) end
print(refused)
print(entries)
print(most)
