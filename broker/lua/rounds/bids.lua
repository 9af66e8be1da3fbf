-- Bids. Each request that changes a bidder's bids takes the next number of that bidder's own
-- sequence, so the numbers say nothing of anyone else.
--
--   ID:accounts             hash    account -> its tasks' customer, for all who ever bid in it
--   ID:namesakes            hash    bidder's id -> how many of those accounts had it
--   ID:sequences            hash    account -> its last sequence number
--   ID:weight               hash    account -> the weights of its bids, summed
--   ID:bids:ACCOUNT         hash    name -> "SEQUENCE TIME WEIGHT TERMS"; see records.StoredBid
--   ID:names:ACCOUNT        zset    the same names, in order, for paging
--   ID:answer:ACCOUNT:KEY   string  what a request with this idempotency key was told; it expires

local ANSWER_SECONDS = 3600
local BATCH = 1000 -- `unpack` takes only some thousands of values

local function weight_of(stored) return tonumber(string.match(stored, '^%d+ %d+ (%d+)')) end
local function add(id, field, amount) call('HINCRBY', id .. ':record', field, amount) end

local function add_weight(id, account, amount)
  add(id, 'weight', amount)
  call('HINCRBY', id .. ':weight', account, amount)
end

-- The customer is the bidder's id. If that is made again, ID/2 keeps the two bills apart.
local function enrol(id, account)
  local customer = of_account(account, 'id')
  local life = call('HINCRBY', id .. ':namesakes', customer, 1)
  call('HSET', id .. ':accounts', account, life == 1 and customer or customer .. '/' .. life)
end

-- Runs `change` if the round is open, and only once for one key, even if it has closed since.
local function change_bids(id, account, revision, key, fingerprint, change)
  local answer_key, bids_key = id .. ':answer:' .. account .. ':' .. key, id .. ':bids:' .. account
  local earlier = key ~= '' and call('GET', answer_key)
  if earlier then
    local its_fingerprint, answer = cmsgpack.unpack(earlier)
    return its_fingerprint == fingerprint and answer or {'reused'}
  end
  if state(id) ~= 'open' then return {state(id) and 'not_open' or 'missing', state(id)} end
  -- The caller checked the bids against the account as it then was.
  if of_account(account, 'revision') ~= revision then return {'changed'} end
  local sequence = (call('HGET', id .. ':sequences', account) or 0) + 1
  local had_bids = call('EXISTS', bids_key)
  local verdict, detail = change(bids_key, id .. ':names:' .. account, sequence)
  if verdict ~= 'ok' then return {verdict} end
  call('HSET', id .. ':sequences', account, sequence)
  if sequence == 1 then enrol(id, account) end
  add(id, 'bidders', call('EXISTS', bids_key) - had_bids)
  local answer = {'ok', sequence, now, detail}
  if key ~= '' then
    call('SET', answer_key, cmsgpack.pack(fingerprint, answer), 'EX', ANSWER_SECONDS)
  end
  return answer
end

-- `packed` is three lists in msgpack: distinct names, their weights and their terms.
function operations.place(id, account, revision, key, fingerprint, packed, ...)
  local most_of_bidder, most_weight_of_bidder, most_of_round, most_weight = ...
  return change_bids(id, account, revision, key, fingerprint, function(bids, ordered, sequence)
    local names, weights, terms = unpack(cmsgpack.unpack(packed))
    local new, more_weight = 0, 0
    for first = 1, #names, BATCH do
      local olds = call('HMGET', bids, unpack(names, first, math.min(first + BATCH - 1, #names)))
      for offset, old in ipairs(olds) do
        more_weight = more_weight + weights[first + offset - 1] - (old and weight_of(old) or 0)
        if not old then new = new + 1 end
      end
    end
    if new > 0 and call('HLEN', bids) + new > tonumber(most_of_bidder) then return 'too_many' end
    local own_weight = (call('HGET', id .. ':weight', account) or 0) + more_weight
    if own_weight > tonumber(most_weight_of_bidder) then return 'too_long' end
    if (get(id, 'bids') or 0) + new > tonumber(most_of_round)
      or (get(id, 'weight') or 0) + more_weight > tonumber(most_weight) then return 'full' end
    local stamp = sequence .. ' ' .. now .. ' '
    for first = 1, #names, BATCH do
      local fields, members = {}, {}
      for index = first, math.min(first + BATCH - 1, #names) do
        table.insert(fields, names[index])
        table.insert(fields, stamp .. weights[index] .. ' ' .. terms[index])
        table.insert(members, '0')
        table.insert(members, names[index])
      end
      call('HSET', bids, unpack(fields))
      call('ZADD', ordered, unpack(members))
    end
    add(id, 'bids', new)
    add_weight(id, account, more_weight)
    count('bids:placed', new)
    count('bids:replaced', #names - new)
    return 'ok', new
  end)
end

function operations.withdraw(id, account, revision, key, fingerprint, name)
  return change_bids(id, account, revision, key, fingerprint, function(bids, ordered)
    local old = call('HGET', bids, name)
    if not old then return 'no_bid' end
    call('HDEL', bids, name)
    call('ZREM', ordered, name)
    add(id, 'bids', -1)
    add_weight(id, account, 0 - weight_of(old))
    count('bids:withdrawn', 1)
    return 'ok', old
  end)
end

-- How many bids the account has, and then a name and a bid in turn.
function operations.list_bids(id, account, from, size)
  local bids = id .. ':bids:' .. account
  local found = {'ok', call('HLEN', bids)}
  local names = call('ZRANGEBYLEX', id .. ':names:' .. account, from, '+', 'LIMIT', 0, size)
  for _, name in ipairs(names) do
    table.insert(found, name)
    table.insert(found, call('HGET', bids, name))
  end
  return found
end
