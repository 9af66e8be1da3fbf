-- Rounds. One goes from open to closed, and then ends as settled, failed or cancelled.
-- One that has failed may be made closed again.
--
--   serial             string  how many rounds were ever opened
--   all                zset    every round's id, by serial number
--   horizons           zset    those that have sold time or still may, by the end of the horizon
--   agenda             zset    those that a closer is not done with, by when it has work
--   finished           zset    the others, by when their retention starts
--   openings           hash    SHA-256 of an idempotency key -> id
--   ID:record          hash    the fields of records.Round, and bookkeeping
--   ID:market          parts   the market without tasks, with earlier rounds' sales booked
--   ID:settlement      parts   the settlement, kept apart from a clearing that may be deleted
--   ID:result:ACCOUNT  parts   what one bidder is told
--   ID:view:ACCOUNT    parts   its part of the settlement, from which its plan and bill are made
--   ID:view:operator   parts   the same for everyone together
--   ID:closer          string  the name of the closer at work on the round; it expires

local function get(id, field) return call('HGET', id .. ':record', field) end
local function set(id, ...) call('HSET', id .. ':record', ...) end

local function close(id, closed_ms)
  set(id, 'state', 'closed', 'closed_ms', closed_ms)
  call('ZADD', 'agenda', 0, id)
end

-- Whichever step first sees that the time has come closes the round. That is stored, so that a
-- clock which is set back cannot open it again.
local function state(id)
  if get(id, 'state') == 'open' and now >= tonumber(get(id, 'closes_ms')) then
    close(id, get(id, 'closes_ms'))
  end
  return get(id, 'state')
end

local function has_ended(id) return state(id) ~= 'open' and state(id) ~= 'closed' end

-- A closer that is slow must not end the attempt that came after its own.
local function is_attempt(id, retries) return (get(id, 'retries') or '0') == retries end

local function record(id)
  return state(id) and {'ok', call('HGETALL', id .. ':record')} or {'missing'}
end

local function conclude(id, outcome, ...)
  set(id, 'state', outcome, 'ended_ms', now, ...)
  call('ZADD', 'agenda', 0, id)
  if outcome ~= 'settled' then call('ZREM', 'horizons', id) end
  count('rounds:' .. outcome, 1)
end

local function overlapping(start_ms, end_ms)
  local ids = {}
  for _, id in ipairs(call('ZRANGEBYSCORE', 'horizons', '(' .. start_ms, '+inf')) do
    if tonumber(get(id, 'start_ms')) < tonumber(end_ms) then table.insert(ids, id) end
  end
  return ids
end

local function records(ids)
  local found = {'ok'}
  for _, id in ipairs(ids) do table.insert(found, record(id)[2]) end
  return found
end

function operations.selling_between(from_ms, to_ms) return records(overlapping(from_ms, to_ms)) end

function operations.opened_with(key) return record(call('HGET', 'openings', key) or '') end

-- `heeded` names the rounds that a market makes way for. No other may sell between those times.
local function heeds_all(heeded, from_ms, to_ms)
  for _, other in ipairs(overlapping(from_ms, to_ms)) do
    if not string.find(heeded, other, 1, true) then return false end
  end
  return true
end

function operations.open(id, draft, parts, key, closes_ms, heeded, from_ms, to_ms, ...)
  if call('HEXISTS', 'openings', key) == 1 then return operations.opened_with(key) end
  if tonumber(closes_ms) <= now then return {'past', now} end
  if not heeds_all(heeded, from_ms, to_ms) then return {'changed'} end
  if not adopted(draft, parts, id .. ':market') then return {'lost'} end
  set(id, 'id', id, 'state', 'open', 'created_ms', now, 'key', key, 'closes_ms', closes_ms, ...)
  if key ~= '' then call('HSET', 'openings', key, id) end
  call('ZADD', 'all', call('INCR', 'serial'), id)
  call('ZADD', 'horizons', get(id, 'end_ms'), id)
  call('ZADD', 'agenda', closes_ms, id)
  return record(id)
end

-- The caller made the market for the round as it was after so many `retries`.
function operations.retry(id, retries, draft, parts, heeded, from_ms, to_ms, ...)
  if state(id) ~= 'failed' or not is_attempt(id, retries) then return record(id) end
  if not heeds_all(heeded, from_ms, to_ms) then return {'changed'} end
  if not adopted(draft, parts, id .. ':market') then return {'lost'} end
  set(id, 'state', 'closed', 'retries', retries + 1, 'retried_ms', now, ...)
  call('HDEL', id .. ':record', 'ended_ms', 'error', 'clearing')
  call('ZREM', 'finished', id)
  call('ZADD', 'horizons', get(id, 'end_ms'), id)
  call('ZADD', 'agenda', 0, id)
  return record(id)
end

operations.find_round = record

-- The rounds, and last the serial number from which to go on, or 0.
function operations.list_rounds(newest, size)
  local ids, cursor = call('ZREVRANGEBYSCORE', 'all', newest, 0, 'LIMIT', 0, size + 1), 0
  if #ids > tonumber(size) then
    table.remove(ids)
    cursor = call('ZSCORE', 'all', ids[#ids])
  end
  local found = records(ids)
  table.insert(found, cursor)
  return found
end

function operations.agenda() return records(call('ZRANGE', 'agenda', 0, -1)) end

function operations.close(id)
  if state(id) == 'open' then close(id, now) end
  return record(id)
end

function operations.cancel(id)
  if not has_ended(id) then conclude(id, 'cancelled') end
  return record(id)
end

-- Takes or renews the lease on every round that has work, unless another closer holds it.
function operations.claim(closer, lease_ms)
  local found = {'ok'}
  for _, id in ipairs(call('ZRANGEBYSCORE', 'agenda', '-inf', now)) do
    if (call('GET', id .. ':closer') or closer) == closer then
      fleeting('SET', id .. ':closer', closer, 'PX', lease_ms)
      table.insert(found, id)
    end
  end
  return found
end

function operations.attach(id, retries, clearing)
  if state(id) == 'closed' and is_attempt(id, retries) then
    call('HSETNX', id .. ':record', 'clearing', clearing)
  end
  return record(id)
end

function operations.store_private(id, kind, account, draft, parts)
  if state(id) ~= 'closed' then return {'ok'} end
  return {adopted(draft, parts, id .. ':' .. kind .. ':' .. account) and 'ok' or 'lost'}
end

function operations.settle(id, draft, parts, ...)
  if state(id) ~= 'closed' then return record(id) end
  if not adopted(draft, parts, id .. ':settlement') then return {'lost'} end
  conclude(id, 'settled', ...)
  observe('round_result', now - get(id, 'closed_ms'))
  return record(id)
end

function operations.fail(id, retries, cause)
  if state(id) == 'closed' and is_attempt(id, retries) then
    conclude(id, 'failed', 'error', cause)
  end
  return record(id)
end

-- What a round sold is needed until its horizon is over: by its bidders, and by later rounds.
local function needed_until(id)
  return math.max(get(id, 'ended_ms'), state(id) == 'settled' and get(id, 'end_ms') or 0)
end

function operations.finish(id)
  if state(id) and has_ended(id) then
    call('ZREM', 'agenda', id)
    call('ZADD', 'finished', needed_until(id), id)
  end
  return {'ok'}
end

function operations.expired(age_ms, most)
  return {'ok', unpack(call('ZRANGEBYSCORE', 'finished', '-inf', now - age_ms, 'LIMIT', 0, most))}
end

function operations.check_deletable(id)
  if not state(id) then return {'missing'} end
  if not has_ended(id) then return {'unended'} end
  if now < needed_until(id) then return {'sold'} end
  return call('ZSCORE', 'agenda', id) and {'changed'} or record(id)
end

-- Of this hour and the last. An answer is kept for at least an hour, and goes with its round.
local function answers_keys(id, account)
  local prefix, hour = id .. ':answers:' .. account .. ':', math.floor(now / 3600000)
  return {prefix .. hour, prefix .. (hour - 1)}
end

function operations.delete_round(id)
  local answer = operations.check_deletable(id)
  if answer[1] ~= 'ok' then return answer end
  for _, account in ipairs(call('HKEYS', id .. ':accounts')) do
    for _, name in ipairs({':bids:', ':names:', ':unwritten:', ':line:', ':result:', ':view:'}) do
      call('UNLINK', id .. name .. account)
    end
    for _, answers in ipairs(answers_keys(id, account)) do call('UNLINK', answers) end
  end
  call('HDEL', 'openings', get(id, 'key'))
  local names = 'record market settlement view:operator accounts namesakes sequences weight'
  for name in string.gmatch(names .. ' stations tickets', '%S+') do
    call('UNLINK', id .. ':' .. name)
  end
  for _, list in ipairs({'all', 'horizons', 'finished'}) do call('ZREM', list, id) end
  count('erasures', 1) -- has the bids compacted out of the log
  return answer
end
