-- What clients and operators do with clearings. store.py calls these.

local RECORDS_AT_A_TIME = 100 -- so that no step keeps others waiting
local ENDED = {settled = true, failed = true, cancelled = true}

function operations.submit(id, most_pending, key, market, market_parts, packed, packed_parts, ...)
  local function decline(answer)
    call('UNLINK', market)
    call('UNLINK', packed)
    return answer
  end
  local earlier = key ~= '' and call('HGET', 'idempotency', key)
  if earlier or get(id, 'state') then return decline(record(earlier or id)) end
  if call('ZCARD', 'pending') >= tonumber(most_pending) then return decline('full') end
  if not (is_whole(market, market_parts) and is_whole(packed, packed_parts)) then
    return decline('lost')
  end
  if market_parts ~= '0' then adopt(market, id .. ':market') end
  if packed_parts ~= '0' then adopt(packed, id .. ':packed') end
  set(id, 'format', FORMAT, 'id', id, 'state', 'queued', 'created_ms', now, 'key', key, ...)
  if key ~= '' then call('HSET', 'idempotency', key, id) end
  if get(id, 'limit_ms') then call('ZADD', 'deadlines', now + get(id, 'limit_ms'), id) end
  call('ZADD', 'clearings', call('INCR', 'serial'), id)
  call('ZADD', 'pending', now, id)
  open(id, 'select', 0)
  return record(id)
end

function operations.cancel(id)
  if call('ZSCORE', 'pending', id) then conclude(id, 'cancelled') end
end

-- `limit_ms` holds for every clearing, unless it is 0. Returns the ids of those that failed.
function operations.fail_overdue(limit_ms)
  local failed = {}
  local function stop(id, its_limit_ms)
    local why = get(id, 'waits_for_room') and ', as Redis had no room for its results' or ''
    fail(id, 'it did not finish within its time limit of ' .. its_limit_ms / 1000 .. ' s' .. why)
    table.insert(failed, id)
  end
  for _, id in ipairs(call('ZRANGEBYSCORE', 'deadlines', '-inf', now)) do
    stop(id, get(id, 'limit_ms'))
  end
  if limit_ms ~= '0' then
    for _, id in ipairs(call('ZRANGEBYSCORE', 'pending', '-inf', now - limit_ms)) do
      stop(id, limit_ms)
    end
  end
  return failed
end

function operations.release(id) call('HDEL', id .. ':record', 'held') end

function operations.delete(id)
  if call('ZSCORE', 'pending', id) or get(id, 'held') then return 0 end
  call('HDEL', 'idempotency', get(id, 'key') or '')
  call('ZREM', 'ended:' .. (get(id, 'state') or ''), id)
  for _, name in ipairs({':record', ':market', ':settlement'}) do call('UNLINK', id .. name) end
  count('erasures', call('ZREM', 'clearings', id))
  return 1
end

-- Ids, each followed by its serial number.
local function oldest_after(serial)
  return call('ZRANGEBYSCORE', 'clearings', '(' .. serial, '+inf',
    'WITHSCORES', 'LIMIT', 0, RECORDS_AT_A_TIME)
end

-- Returns how many it deleted, and the serial number to go on after, or 0 at the end.
function operations.delete_older(age_ms, after)
  local oldest = oldest_after(after)
  local deleted, cutoff = 0, now - age_ms
  for index = 1, #oldest, 2 do
    local id = oldest[index]
    if tonumber(get(id, 'created_ms')) > cutoff then return {deleted, 0} end
    local ended_ms = tonumber(get(id, 'ended_ms'))
    if ended_ms and ended_ms <= cutoff then deleted = deleted + operations.delete(id) end
  end
  return {deleted, tonumber(oldest[#oldest] or 0)}
end

function operations.add_counts(...)
  local pairs = {...}
  for index = 1, #pairs, 2 do count(pairs[index], pairs[index + 1]) end
end

-- For the records of earlier formats. Returns the serial number to go on after, or 0 at the end.
function operations.index_ended(after)
  call('SET', 'format', FORMAT) -- an earlier version would let the index fall behind
  local oldest = oldest_after(after)
  for index = 1, #oldest, 2 do
    if ENDED[get(oldest[index], 'state')] then index_as_ended(oldest[index]) end
  end
  return tonumber(oldest[#oldest] or 0)
end

-- The rest only read, so they work when the disk is full.

function operations.is_indexed()
  local indexed = call('ZCARD', 'pending')
  for state in pairs(ENDED) do indexed = indexed + call('ZCARD', 'ended:' .. state) end
  return indexed == call('ZCARD', 'clearings')
end

-- Pairs of a serial number and an id, from the newest down. Pending clearings are few.
local function newest_in(state, before, most)
  local rows = {}
  if state == '' or ENDED[state] then
    local found = call('ZREVRANGEBYSCORE', ENDED[state] and 'ended:' .. state or 'clearings',
      '(' .. before, '-inf', 'WITHSCORES', 'LIMIT', 0, most)
    for at = 1, #found, 2 do table.insert(rows, {tonumber(found[at + 1]), found[at]}) end
    return rows
  end
  for _, id in ipairs(call('ZRANGE', 'pending', 0, -1)) do
    local serial = get(id, 'state') == state and tonumber(call('ZSCORE', 'clearings', id))
    if serial and serial < tonumber(before) then table.insert(rows, {serial, id}) end
  end
  table.sort(rows, function(one, other) return one[1] > other[1] end)
  return {unpack(rows, 1, math.min(#rows, most))}
end

-- Pairs of a serial number and a record. An empty state stands for all.
function operations.list(state, before, most)
  local rows = newest_in(state, before, most)
  for _, row in ipairs(rows) do row[2] = record(row[2]) end
  return rows
end

-- The cluster at this moment, as records.Load.
function operations.measure()
  local depth, pending = call('ZCARD', 'waiting'), call('ZRANGE', 'pending', 0, -1)
  local tasks, live = 0, census()
  for _, id in ipairs(pending) do
    tasks = tasks + get(id, 'tasks')
    if get(id, 'chunks') then depth = depth + get(id, 'chunks') - get(id, 'chunks_opened') end
  end
  local oldest_ms = pending[1] and now - get(pending[1], 'created_ms') or 0
  return {live.workers, live.processes, depth, #pending, tasks, oldest_ms}
end
